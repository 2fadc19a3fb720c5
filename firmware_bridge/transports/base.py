"""What a driver needs of a link."""

import queue
from collections.abc import Callable
from typing import NamedTuple, Protocol

from firmware_bridge.errors import LinkLost

Clock = Callable[[], float]

_INBOX_MESSAGES = 16384


class Message(NamedTuple):
    data: bytes
    channel: str
    arrival_s: float


class Link(Protocol):
    def receive(self, timeout_s: float) -> list[Message]:
        """Whatever has arrived, as soon as anything has. Raises `LinkLost`."""

    def close(self) -> None: ...


class Inbox:
    """Hands messages from a link's own thread to the driver's, stamped as they arrive.

    It is bounded. What does not fit is dropped, and the device's counter then shows it as a gap.
    """

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._queue: queue.SimpleQueue[Message | None] = queue.SimpleQueue()
        self._lost: str | None = None

    def put(self, data: bytes, channel: str = "") -> None:
        if self._queue.qsize() < _INBOX_MESSAGES:
            self._queue.put(Message(data, channel, self._clock()))

    def hang_up(self, reason: str) -> None:
        """What came before is still delivered."""
        self._lost = reason
        self._queue.put(None)

    def take(self, timeout_s: float) -> list[Message]:
        lost = self._lost
        try:
            taken = [self._queue.get(timeout=0 if lost else timeout_s)]
        except queue.Empty:
            taken = []
        taken += [self._queue.get() for _ in range(self._queue.qsize())]
        messages = [message for message in taken if message is not None]
        if lost and not messages:
            raise LinkLost(lost)
        return messages
