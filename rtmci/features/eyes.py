"""When the eyes are declared closed, going by the markers `rest/start` and `rest/stop`."""

import math
from bisect import bisect_left, insort

_MAX_MARKS = 10_000


class EyesClosed:
    """Asked about stretches in order of time. Marks may come early, late or out of order."""

    def __init__(self, always: bool) -> None:
        self._always = always
        self._marks: list[tuple[float, bool]] = []
        self._since_s, self._closed = -math.inf, False

    @property
    def now(self) -> bool:
        """The state at the last stretch that was asked about."""
        return self._always or self._closed

    def mark(self, time_s: float, closed: bool) -> None:
        if time_s >= self._since_s:
            insort(self._marks, (time_s, closed))
            del self._marks[_MAX_MARKS:]

    def throughout(self, start_s: float, stop_s: float) -> bool:
        while self._marks and self._marks[0][0] <= start_s:
            self._since_s, self._closed = self._marks.pop(0)
        inside = self._marks[: bisect_left(self._marks, (stop_s, False))]
        return self._always or (self._closed and all(closed for _, closed in inside))

    def forget_before(self, time_s: float) -> None:
        """What was declared until `time_s` was said of another wearer."""
        del self._marks[: bisect_left(self._marks, (time_s, False))]
        self._since_s, self._closed = time_s, False
