"""The checking wrapper around the denoising kernels."""

import numpy as np
from numba import njit
from numpy.typing import ArrayLike, NDArray

from rtmci.dsp.flags import BLINK, MISSING, MOTION
from rtmci.errors import InputError, suggest

METHODS = ("auto", "none")


@njit(cache=True, nogil=True)
def _run(block, out, flags, ring, state, delay, rate, gated):  # type: ignore[no-untyped-def]
    size = ring.shape[1]
    half = min(delay, int(0.03 * rate))
    for c in range(block.shape[1]):
        s, r = state[c], ring[c]
        for i in range(block.shape[0]):
            x, n = block[i, c], int(s[0])
            if not np.isfinite(x):
                x = np.nan
            elif s[1] == 0:
                s[1:5] = 1.0
                s[2], s[3], s[4], s[5] = x, x, 8.0, 0.0
            if n == 0:
                r[:] = x
            r[n % size] = x
            s[0] += 1
            if x == x:
                s[2] += (x - s[2]) * min(1.0, 40 / rate)
                s[3] += (x - s[3]) * (0.3 if s[5] > 0 else 2.0) / rate
                band = abs(s[2] - s[3])
                s[4] = max(1.0, s[4] * (1 + (0.3 if band > 0.6745 * s[4] else -0.3) / rate))
                s[5] = delay + 0.4 * rate if band > max(40.0, 6 * s[4]) else s[5] - 1
            y = r[(n - delay) % size]
            flag = 0 if y == y else MISSING
            if gated and flag == 0 and s[5] > 0:
                total = 0.0
                for k in range(-half, half + 1):
                    total += r[(n - delay + k) % size]
                excess = total / (2 * half + 1) - s[3]
                if excess == excess:
                    y -= excess
                    flag = MOTION if abs(excess) > 1000 else BLINK
            out[i, c], flags[i, c] = y, flag


class Denoiser:
    """Removes blinks from a stream of (samples, channels), late by `delay_samples`."""

    def __init__(self, rate_hz: float, n_channels: int, method: str = "auto", delay_s: float | None = None):
        if method not in METHODS:
            raise InputError(f"There is no denoising method {method!r}. {suggest(method, METHODS)}")
        self.rate_hz, self.n_channels, self.method = float(rate_hz), n_channels, method
        self.delay_samples = 0 if method == "none" else int((0.25 if delay_s is None else delay_s) * rate_hz)
        self._ring = np.zeros((n_channels, 2 * self.delay_samples + 1))
        self._state = np.zeros((n_channels, 6))
        self._last = np.zeros(n_channels)
        self.process(np.zeros((0, n_channels)))

    def process_into(self, block: NDArray, out: NDArray, flags: NDArray) -> None:
        """Fill `out` and `flags` from `block`."""
        gated = self.method == "auto"
        _run(block, out, flags, self._ring, self._state, self.delay_samples, self.rate_hz, gated)

    def process(self, block: ArrayLike) -> NDArray:
        """As many samples as came in."""
        samples = np.ascontiguousarray(block, np.float64)
        out = np.empty_like(samples)
        self.process_into(samples, out, np.empty(samples.shape, np.uint8))
        return out

    def flush(self) -> tuple[NDArray, NDArray]:
        """The samples still held back, and their flags. Resets."""
        last = self._ring[:, int(self._state[0, 0] - 1) % self._ring.shape[1]]
        block = np.tile(last, (self.delay_samples, 1))
        out, flags = np.empty_like(block), np.empty(block.shape, np.uint8)
        self.process_into(block, out, flags)
        self.reset()
        return out, flags

    def reset(self) -> None:
        """Forget the signal so far."""
        self._state[:] = 0


def denoise_recording(samples_uv: ArrayLike, rate_hz: float, method: str = "auto") -> NDArray:
    """Clean a whole recording. The result is aligned with the input."""
    samples = np.asarray(samples_uv, np.float64)
    denoiser = Denoiser(rate_hz, samples.shape[1], method)
    delay = denoiser.delay_samples
    return np.concatenate([denoiser.process(samples), denoiser.flush()[0]])[delay:]
