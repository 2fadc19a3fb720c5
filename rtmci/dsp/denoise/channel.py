"""What `auto` remembers of one channel, and how it follows the channel's usual size and level."""

from typing import Any

import numpy as np

from rtmci.dsp.denoise.jit import kernel
from rtmci.dsp.denoise.plan import N_BANDS, N_SCOUTS

Record = Any
"""One element of a structured array. Kernels read and write its fields as attributes."""

CHANNEL = np.dtype(
    [
        ("at", np.int64),  # the place of the next sample in the ring
        ("drive_at", np.int64),
        ("n_seen", np.int64),  # samples since the channel came, or came back
        ("n_absent", np.int64),
        ("n_knots", np.int64),
        ("n_small", np.int64),  # updates in a row that found the signal below its deviation
        ("flags", np.int64),
        ("held_uv", np.float64),  # stands in for missing samples
        ("knots_uv", np.float64, 4),  # the artifact at the last knots
        ("scouts_uv", np.float64, N_SCOUTS),
        ("scout_deviations_uv", np.float64, N_SCOUTS),
        ("band_deviations_uv", np.float64, N_BANDS),
        # The baseline.
        ("baseline_s", np.float64),
        ("slow_uv", np.float64),
        ("quick_uv", np.float64),
        ("earlier_uv", np.float64),
        ("variance", np.float64),
        ("covariance", np.float64),
        ("lean", np.float64),
        # The gate.
        ("opening", np.float64),  # from 0, shut, to 1
        ("trigger_age_s", np.float64),
        ("blink_age_s", np.float64),
        ("evidence", np.float64),  # that the eyes are open
        ("busy_s", np.float64),
        # The marks, each with the time for which it will still be set.
        ("fast_power", np.float64),
        ("muscle_s", np.float64),
        ("pop_s", np.float64),
        ("motion_s", np.float64),
        ("new_offset_s", np.float64),
    ]
)

LONG_AGO_S = 1e3
LONGEST_ARTIFACT_S = 30.0

_ADAPTATION_PER_S = 0.2
_LEAST_DEVIATION_UV = 0.3
_SLOW_S, _QUICK_S, _HORIZON_S, _MEMORY_S = 4.0, 0.33, 0.15, 8.0
_SIDE_UV, _LEAN_S, _LOPSIDED = 20.0, 2.0, 0.55


def fresh_channel() -> np.ndarray:
    """The deviations start from those of ordinary EEG, so a blink in the first second is removed."""
    state = np.zeros(1, CHANNEL)
    state["scout_deviations_uv"] = 6.0
    state["band_deviations_uv"] = 4.0
    state["trigger_age_s"] = state["blink_age_s"] = LONG_AGO_S
    return state


@kernel
def pace(state: Record, step_s: float, interval: int, small: bool) -> float:
    """The fraction by which deviations move in one update, of which there is one every `interval` knots.

    They move fast at the start and when a noisy spell has ended. They barely move during an artifact, unless
    it lasts so long that it must be the channel's new normal.
    """
    state.n_small = state.n_small + 1 if small else 0
    age_s = state.n_knots * step_s
    per_s = max(_ADAPTATION_PER_S, 1.3 / (age_s + 0.5))
    if state.flags:
        per_s *= min(1.0, 0.1 + state.busy_s / min(6 + age_s, LONGEST_ARTIFACT_S))
    elif state.n_small * interval * step_s > 1.5:
        per_s = max(per_s, 1.5)
    return float(per_s * interval * step_s)


@kernel
def follow(deviation_uv: float, value_uv: float, fraction: float) -> float:
    """One step towards the magnitude that a third of the values exceed: a robust standard deviation."""
    if abs(value_uv) > deviation_uv:
        return deviation_uv * (1 + 2 * fraction)
    return max(_LEAST_DEVIATION_UV, deviation_uv / (1 + fraction))


@kernel
def baseline(state: Record) -> float:
    """The level to expect without an artifact: the recent one if it has tended to persist, else the mean."""
    persistence = min(1.0, max(0.0, state.covariance / (state.variance + 0.01)))
    return float(state.slow_uv + persistence * (state.quick_uv - state.slow_uv))


@kernel
def follow_baseline(
    state: Record, cleaned_uv: float, removed_uv: float, coming_uv: float, step_s: float
) -> None:
    """Follow the cleaned level. `coming_uv` is the level a little later, to learn if levels persist."""
    # Behind an open gate the cleaned level only repeats the baseline. If what is removed stays on one side
    # for seconds, the baseline is wrong, and moves.
    side = min(max(removed_uv / _SIDE_UV, -1.0), 1.0)
    state.lean += (side - state.lean) * step_s / _LEAN_S + 1e-12
    if state.lean * side > _LOPSIDED:
        state.slow_uv += removed_uv * step_s / _QUICK_S
        state.quick_uv += removed_uv * step_s / _QUICK_S
    state.baseline_s = min(state.baseline_s + step_s, _SLOW_S)
    state.slow_uv += (cleaned_uv - state.slow_uv) * step_s / state.baseline_s
    state.quick_uv += (cleaned_uv - state.quick_uv) * step_s / _QUICK_S
    if not state.flags:
        state.earlier_uv += (state.quick_uv - state.slow_uv - state.earlier_uv) * step_s / _HORIZON_S
        product = state.earlier_uv * (coming_uv - state.slow_uv)
        state.variance += (state.earlier_uv**2 + 1e-9 - state.variance) * step_s / _MEMORY_S
        state.covariance += (product + 1e-9 - state.covariance) * step_s / _MEMORY_S


@kernel
def restart_baseline(state: Record, level_uv: float) -> None:
    """Take `level_uv` as the channel's level, and shut the gate."""
    state.slow_uv = state.quick_uv = level_uv
    state.baseline_s = 0.1
    state.earlier_uv = state.lean = state.opening = 0.0
    state.trigger_age_s = LONG_AGO_S
