"""The rhythm that stands above the 1/f background: its shape, its frequency and their stability in time.

How much alpha there is depends on the device and its noise. Where the rhythm lies does not, so every feature
is blind to the rhythm's size.
"""

import numpy as np

from rtmci.features.rest.spectrum import HZ
from rtmci.signals import Floats

FEATURES = ("theta_share_squared", "slowing_squared_hz2")
"""Both are squared because a little theta, or a rhythm at 9 Hz, is common in health and says little."""

_LOG_HZ = np.log(HZ)
_SLOW = HZ <= 7.0
_RHYTHM = (HZ >= 4.0) & (HZ <= 13.0)
_THETA = HZ[_RHYTHM] < 8.0
_HEALTHY_HZ = 10.0
_STRETCHES = 5

_LEAST_HEIGHT = 4.7
"""In standard errors. Pure 1/f noise reaches it about once in a thousand times."""
_LEAST_HEIGHT_IF_WHITE = 8.0
_LEAST_FALL = 0.3
"""Of the background, in decades. Less than this is nearly white noise."""
_LEAST_LOG_POWER = -2.5
"""Of the background from 4 to 13 Hz. The quietest EEG is some twenty times as strong."""
_LEAST_WAXING = 0.1
"""The deviation in time of the peak's log power. That of a brain rhythm is about 0.5, that of a tone 0."""


class Rhythm:
    """Made from `RestSpectrum.windows`, of which at least one must be usable."""

    def __init__(self, windows: Floats) -> None:
        usable = np.isfinite(windows[:, :, 0])
        counts = usable.sum(axis=0)
        self.sites = np.flatnonzero(4 * counts >= counts.max())
        """Those with enough windows to count."""
        windows = windows[usable[:, self.sites].any(axis=1)][:, self.sites]
        counts = counts[self.sites]
        means = np.nansum(windows, axis=0, dtype=float) / counts[:, None]
        # Noise only adds power, and most of it is slow, so a site counts for more the quieter it is there.
        slow = means[:, _SLOW].mean(axis=1)
        weights = counts * 10 ** (slow.min() - slow)
        weights /= weights.sum()
        self._spectrum = weights @ means
        self._influence = (weights / counts) @ np.nan_to_num(windows - means)
        """How far each window moves the spectrum, as (windows, `HZ`)."""
        self._background, self._excess = _split(self._spectrum)

    @property
    def is_artificial(self) -> bool:
        """Whether the signal is a steady tone, or has none of a brain's background."""
        peak = self._influence[:, _RHYTHM][:, self._excess.argmax()]
        steady = peak.std() * len(peak) < _LEAST_WAXING
        return bool(steady or self._background[_RHYTHM].mean() < _LEAST_LOG_POWER)

    @property
    def stands_out(self) -> bool:
        """Whether the rhythm is higher than chance would make it."""
        standard_error = np.median(np.linalg.norm(self._influence, axis=0))
        white = self._background[0] - self._background.min() < _LEAST_FALL
        return bool(
            self._excess.max() > standard_error * (_LEAST_HEIGHT_IF_WHITE if white else _LEAST_HEIGHT)
        )

    def row(self) -> Floats:
        """The `FEATURES`, and then their standard errors, from leaving out each fifth of the time."""
        stretches = np.array_split(self._influence, _STRETCHES)
        spectra = [self._spectrum - part.sum(axis=0) * _STRETCHES / (_STRETCHES - 1) for part in stretches]
        left_out = np.array([_describe(_split(spectrum)[1]) for spectrum in spectra])
        return np.concatenate([_describe(self._excess), left_out.std(axis=0) * np.sqrt(_STRETCHES - 1)])


def _split(spectrum: Floats) -> tuple[Floats, Floats]:
    """A log spectrum's background, and what stands above it from 4 to 13 Hz."""
    smooth = np.r_[spectrum[0], np.convolve(spectrum, [0.25, 0.5, 0.25], "valid"), spectrum[-1]]
    background = lower_hull(_LOG_HZ, smooth)
    return background, np.maximum(smooth - background, 1e-9)[_RHYTHM]


def _describe(excess: Floats) -> Floats:
    theta_share = excess[_THETA].sum() / excess.sum()
    centre_hz = np.average(HZ[_RHYTHM], weights=excess**2)
    return np.array([theta_share, max(0.0, _HEALTHY_HZ - centre_hz)]) ** 2


def lower_hull(x: Floats, y: Floats) -> Floats:
    """The highest convex curve that nowhere exceeds `y`, for rising `x`.

    On log-log axes any sum of power laws is convex. So the hull takes in the brain's 1/f background, an
    electrode's drift and a muscle's floor at once, where a straight line would leave a false bump.
    """
    corners: list[tuple[float, float]] = []
    for x2, y2 in zip(x.tolist(), y.tolist(), strict=True):
        while len(corners) > 1:
            (x0, y0), (x1, y1) = corners[-2:]
            if (y1 - y0) * (x2 - x0) < (y2 - y0) * (x1 - x0):
                break
            corners.pop()
        corners.append((x2, y2))
    return np.interp(x, *np.array(corners).T)
