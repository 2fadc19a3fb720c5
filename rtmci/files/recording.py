"""A recording, whatever format it came from."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rtmci.errors import InputError
from rtmci.signals import Block, Floats, Marker, SignalInfo, check_layout

BLOCK_SAMPLES = 4096


class Wearer(NamedTuple):
    """Which of the people that one run of the daemon recorded in turn."""

    session: str
    number: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Recording:
    """EEG and its markers, on the file's own clock. Made by `read_recording` or `Recording.from_arrays`."""

    info: SignalInfo
    n_samples: int
    """The samples that are there. Gaps are not filled."""
    markers: list[Marker]
    """In order of time."""
    start_s: float
    """The time of the first sample."""
    duration_s: float
    """From the first sample to the end of the last, gaps included."""
    n_gaps: int
    format: str
    path: Path | None = None
    started_at: datetime | None = None
    """By the wall clock, without a time zone, if the file says."""
    participant: str | None = None
    wearer: Wearer | None = None
    settings: Mapping[str, Any] | None = None
    """The pipeline settings that a recording of `rtmci run --record` was made with."""
    cleaned: bool = False
    """Whether rtmci has cleaned this EEG already."""
    notes: tuple[str, ...] = ()
    """What was assumed or left out in reading, for the user to see."""
    _pieces: Callable[[], Iterable[Block]] = field(repr=False)

    @classmethod
    def from_arrays(
        cls,
        samples_uv: ArrayLike,
        rate_hz: float,
        channels: Sequence[str],
        *,
        times_s: ArrayLike | None = None,
        markers: Iterable[Marker] = (),
        participant: str | None = None,
    ) -> "Recording":
        """Wrap (samples, channels) in microvolts. Without `times_s`, sample k is at k / `rate_hz`."""
        samples = np.asarray(samples_uv, dtype=np.float64)
        check_layout(rate_hz, len(channels))
        if samples.ndim != 2 or samples.shape[1] != len(channels) or not len(samples):
            raise InputError(f"samples_uv must be shaped (samples, {len(channels)}), not {samples.shape}.")
        times = (
            np.arange(len(samples)) / rate_hz if times_s is None else np.asarray(times_s, dtype=np.float64)
        )
        if times.shape != (len(samples),):
            raise InputError(f"times_s must be shaped ({len(samples)},), not {times.shape}.")
        return cls(
            info=SignalInfo(float(rate_hz), tuple(channels)),
            n_samples=len(samples),
            markers=sorted((Marker(*marker) for marker in markers), key=lambda marker: marker.time_s),
            start_s=float(times[0]),
            duration_s=float(times[-1] - times[0]) + 1 / rate_hz,
            n_gaps=count_gaps(times, rate_hz),
            format="arrays",
            participant=participant,
            _pieces=lambda: [Block(samples, times)],
        )

    @property
    def rate_hz(self) -> float:
        return self.info.rate_hz

    @property
    def channels(self) -> tuple[str, ...]:
        return self.info.channels

    def blocks(self) -> Iterator[Block]:
        """The recording from its start, in constant memory. No marker comes later than its sample."""
        marker_times = [marker.time_s for marker in self.markers]
        given, left = 0, self.n_samples
        for piece in self._pieces():
            for start in range(0, len(piece.times_s), BLOCK_SAMPLES):
                part = slice(start, start + BLOCK_SAMPLES)
                times = piece.times_s[part]
                left -= len(times)
                end_s = times.max() + 1 / self.rate_hz
                due = bisect_left(marker_times, end_s, lo=given) if left else len(marker_times)
                yield Block(piece.samples_uv[part], times, tuple(self.markers[given:due]))
                given = due

    @property
    def samples_uv(self) -> Floats:
        """Every sample, as (samples, channels). Loads the whole recording."""
        return self._loaded.samples_uv

    @property
    def times_s(self) -> Floats:
        """The time of every sample. Loads the whole recording."""
        return self._loaded.times_s

    @cached_property
    def _loaded(self) -> Block:
        samples, times, _ = zip(*self._pieces(), strict=True)
        return Block(np.concatenate(samples), np.concatenate(times))


def count_gaps(times_s: Floats, rate_hz: float) -> int:
    return int(np.sum(np.abs(np.diff(times_s) * rate_hz - 1) > 0.5))
