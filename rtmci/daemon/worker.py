"""A thread behind a bounded queue, for work that must not hold up its sender."""

import threading
from collections import deque
from collections.abc import Callable


class Worker:
    """Runs jobs in order. The first one that raises ends the worker, and `on_failure` is told."""

    def __init__(
        self,
        name: str,
        capacity: int,
        on_failure: Callable[[Exception], object],
        when_idle: Callable[[], object] = lambda: None,
    ) -> None:
        self.n_dropped = 0
        self._capacity = capacity
        self._on_failure, self._when_idle = on_failure, when_idle
        self._jobs: deque[Callable[[], object]] = deque()
        self._changed = threading.Condition()
        self._open = True
        self._thread = threading.Thread(target=self._work, name=name, daemon=True)
        self._thread.start()

    def submit(self, job: Callable[[], object], wait_s: float = 0.0, vital: bool = False) -> bool:
        """Queue a job. If there is no room within `wait_s` it is dropped and counted.

        A `vital` job is never dropped: the queue may grow to twice its size for those, and is then emptied.
        """
        with self._changed:
            if vital and len(self._jobs) >= 2 * self._capacity:
                self.n_dropped += len(self._jobs)
                self._jobs.clear()
            if not (vital or self._changed.wait_for(self._has_room, wait_s)):
                self.n_dropped += 1
                return False
            if self._open:
                self._jobs.append(job)
                self._changed.notify_all()
            return self._open

    def clear(self) -> None:
        with self._changed:
            self._jobs.clear()

    def close(self, timeout_s: float) -> bool:
        """Finish what is queued. False if that took too long."""
        with self._changed:
            self._open = False
            self._changed.notify_all()
        self._thread.join(timeout_s)
        return not self._thread.is_alive()

    def _has_room(self) -> bool:
        return len(self._jobs) < self._capacity

    def _work(self) -> None:
        try:
            while job := self._next():
                job()
                if not self._jobs:
                    self._when_idle()
        except Exception as error:
            with self._changed:
                self._open = False
                self._jobs.clear()
                self._changed.notify_all()
            self._on_failure(error)

    def _next(self) -> Callable[[], object] | None:
        with self._changed:
            self._changed.wait_for(lambda: self._jobs or not self._open)
            self._changed.notify_all()
            return self._jobs.popleft() if self._jobs else None
