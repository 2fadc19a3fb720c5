"""Turns the flags of single samples into one event for each artifact."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rtmci.dsp import flags
from rtmci.results import Cleaned, Event
from rtmci.signals import Bools

_KINDS = (flags.BLINK, flags.MUSCLE, flags.POP, flags.MOTION)


@dataclass
class _Stretch:
    start_s: float
    last_s: float
    channels: Bools


class ArtifactTracker:
    """An artifact lasts while any channel has its flag, and is reported when it ends."""

    def __init__(self, rate_hz: float, channels: Sequence[str]) -> None:
        self._period_s = 1 / rate_hz
        self._channels = channels
        self._open: dict[int, _Stretch] = {}

    def process(self, chunk: Cleaned) -> list[Event]:
        present = int(np.bitwise_or.reduce(chunk.flags, axis=None))
        events = []
        for bit in _KINDS:
            if not (present & bit or bit in self._open):
                continue
            flagged = chunk.flags & bit != 0
            active = flagged.any(axis=1)
            edges = [0, *(np.flatnonzero(active[1:] != active[:-1]) + 1), len(active)]
            for start, stop in pairwise(edges):
                if active[start]:
                    self._extend(bit, chunk.times_s[start], chunk.times_s[stop - 1], flagged[start:stop])
                elif bit in self._open:
                    events.append(self._close(bit))
        return events

    def flush(self) -> list[Event]:
        return [self._close(bit) for bit in list(self._open)]

    def _extend(self, bit: int, start_s: float, last_s: float, flagged: Bools) -> None:
        stretch = self._open.setdefault(bit, _Stretch(start_s, last_s, np.zeros(flagged.shape[1], bool)))
        stretch.last_s = last_s
        stretch.channels |= flagged.any(axis=0)

    def _close(self, bit: int) -> Event:
        stretch = self._open.pop(bit)
        details = {
            "kind": flags.NAMES[bit],
            "duration_s": round(float(stretch.last_s - stretch.start_s) + self._period_s, 4),
            "channels": [self._channels[channel] for channel in np.flatnonzero(stretch.channels).tolist()],
            "repaired": not bit & flags.UNUSABLE,
        }
        return Event("artifact", float(stretch.start_s), details)
