"""When the eyes are declared closed, going by the markers `rest/start` and `rest/stop`."""

import math
from bisect import bisect_left, insort

_MAX_MARKS = 10_000
_APART_S = 1e-6
"""Keeps late marks in their order, when they are moved up to the same moment."""


class EyesClosed:
    """Asked about stretches in order of time. Marks may come early, late or out of order."""

    def __init__(self, always: bool) -> None:
        self._always = always
        self._marks: list[tuple[float, bool]] = []
        self._since_s, self._closed = -math.inf, False
        self._answered_s = -math.inf

    @property
    def now(self) -> bool:
        """The state at the end of the last stretch that was asked about."""
        return self._always or self._closed

    def mark(self, time_s: float, closed: bool) -> float | None:
        """Gives the time from which the mark applies, or None if a later one has overtaken it."""
        if time_s < self._since_s:
            return None
        if time_s >= self._answered_s:
            insort(self._marks, (time_s, closed))
            del self._marks[_MAX_MARKS:]
            return time_s
        self._since_s, self._closed = time_s, closed
        self._answered_s += _APART_S
        return self._answered_s

    def throughout(self, start_s: float, stop_s: float) -> bool:
        while self._marks and self._marks[0][0] <= start_s:
            self._since_s, self._closed = self._marks.pop(0)
        closed = self._closed
        while self._marks and self._marks[0][0] < stop_s:
            self._since_s, self._closed = self._marks.pop(0)
            closed &= self._closed
        self._answered_s = stop_s
        return self._always or closed

    def forget_before(self, time_s: float) -> None:
        """What was declared until `time_s` was said of another wearer."""
        del self._marks[: bisect_left(self._marks, (time_s, False))]
        self._since_s, self._closed = time_s, False
