"""A trial that is known exactly."""

import numpy as np

from rtmci.features.observer import Trial


def trial(marker, rate_hz=256, gains=(1.0,), kept=None, ripple_uv=0.05):
    """An N1 of -5 uV at 100 ms and a P2 of 4 uV at 200 ms, on a ripple."""
    times_s = np.arange(round(-0.1 * rate_hz), round(0.6 * rate_hz) + 1) / rate_hz
    wave_uv = 4 * np.exp(-(((times_s - 0.2) / 0.04) ** 2)) - 5 * np.exp(-(((times_s - 0.1) / 0.025) ** 2))
    wave_uv += ripple_uv * np.sin(np.outer(times_s, [23, 70, 113, 161])).mean(axis=1)
    return Trial(marker, 0.0, times_s, np.outer(wave_uv, gains), np.array(kept or [True] * len(gains)))
