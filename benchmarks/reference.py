"""The published methods written plainly with PyWavelets: the oracle of the tests, and a peer in speed."""

import warnings

import numpy as np
import pywt


def with_pywavelets(samples_uv: np.ndarray, rate_hz: float, method: str) -> np.ndarray:
    """Clean (samples, channels) at once. For the SWT, the length must be a multiple of 2 ** levels."""
    transform, rule, wavelet = method.split("-")
    n_levels = round(np.log2(rate_hz / 0.5))
    if transform == "dwt":
        with warnings.catch_warnings(action="ignore"):  # the paper goes deeper than PyWavelets advises
            coefficients = pywt.wavedec(samples_uv.T, wavelet, "symmetric", n_levels)
    else:
        coefficients = pywt.swt(samples_uv.T, wavelet, n_levels, trim_approx=True)
    for details in coefficients[1:7]:
        magnitudes = np.abs(details)
        if rule == "st":
            limit = 1.5 * details.std(axis=1, keepdims=True)
        else:
            variance = np.median(magnitudes, axis=1, keepdims=True) / 0.6745
            limit = np.sqrt(2 * np.log(details.shape[1]) * variance)
        details[magnitudes > limit] = 0
    rebuild = pywt.waverec if transform == "dwt" else pywt.iswt
    return np.asarray(rebuild(coefficients, wavelet).T[: len(samples_uv)])
