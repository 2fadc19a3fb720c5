"""Cuts a stream into segments of one length and one rate, whatever the device's rate."""

import numpy as np

from rtmci.signals import Floats


class Segmenter:
    """Gives each segment of `length_s` that starts a multiple of `step_s` after the last interruption.

    Segments are (samples, channels) at `out_rate_hz`. Without `step_s` they do not overlap.
    """

    def __init__(self, rate_hz: float, out_rate_hz: float, length_s: float, step_s: float | None = None):
        self._length = round(length_s * rate_hz)
        self._step = max(1, round((step_s or length_s) * rate_hz))
        self._out_length = round(length_s * out_rate_hz)
        self._held: Floats | None = None

    def add(self, samples: Floats) -> list[Floats]:
        """Take the samples that follow the last ones, and return the segments that they complete."""
        held = samples if self._held is None else np.concatenate([self._held, samples])
        starts = range(0, len(held) - self._length + 1, self._step)
        self._held = held[len(starts) * self._step :].copy()
        return [resample(held[start : start + self._length], self._out_length) for start in starts]

    def interrupt(self) -> None:
        """Drop the unfinished segment, so that none spans a gap or a bad stretch."""
        self._held = None


def resample(segment: Floats, n_samples: int) -> Floats:
    """The same stretch of time in `n_samples`, by polyphase filtering along the first axis."""
    if len(segment) == n_samples:
        return segment
    from scipy.signal import resample_poly

    # The filter's phases differ slightly in gain, which would turn an amplifier's offset into a tone.
    offset = segment.mean(axis=0)
    return resample_poly(segment - offset, n_samples, len(segment), axis=0, padtype="reflect") + offset
