"""What waits to be sent to one tab. It is bounded, so a stalled tab costs nothing but its own view."""

import asyncio
from collections import deque

MAX_TRACES = 30


class Outbox:
    """Keeps the newest message of each topic, and the last few chunks of the traces."""

    def __init__(self) -> None:
        self._topics: dict[str, str] = {}
        self._traces: deque[str] = deque(maxlen=MAX_TRACES)
        self._filled = asyncio.Event()

    def __len__(self) -> int:
        return len(self._topics) + len(self._traces)

    def put(self, topic: str, text: str) -> None:
        if topic == "traces":
            self._traces.append(text)
        else:
            # To the back, so that topics arrive in the order of their last change.
            self._topics.pop(topic, None)
            self._topics[topic] = text
        self._filled.set()

    def clear(self) -> None:
        self._topics.clear()
        self._traces.clear()

    async def get(self) -> str:
        while not len(self):
            self._filled.clear()
            await self._filled.wait()
        return self._topics.pop(next(iter(self._topics))) if self._topics else self._traces.popleft()
