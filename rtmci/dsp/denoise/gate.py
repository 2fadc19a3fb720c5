"""Estimates the artifact at one knot: opens and shuts the gate, and shrinks the bands behind it."""

from rtmci.dsp.denoise.channel import Record, baseline, follow, follow_baseline, pace, restart_baseline
from rtmci.dsp.denoise.jit import kernel, vector_kernel
from rtmci.dsp.denoise.marks import mark
from rtmci.dsp.denoise.plan import BLINK_BUMP, LEVEL, N_BANDS, N_DRIVERS, N_SCOUTS, SLOW_EDGE
from rtmci.dsp.flags import BLINK, MOTION, POP
from rtmci.signals import Floats

_BLINK_UV, _EYE_MOVEMENT_UV, _RATIO = 30.0, 70.0, 8.0
"""The gate opens for a scout beyond both its least size and so many of its deviations."""
_ALERT_BLINK_UV, _ALERT_EYE_MOVEMENT_UV, _ALERT_RATIO = 16.0, 25.0, 4.4
"""These hold instead while recent blinks show that the eyes are open."""
_SMALL_BLINK_RATIO, _UNMISTAKABLE_UV, _UNMISTAKABLE_RATIO, _ONE_BLINK_S = 7.0, 70.0, 11.0, 0.5
_ENOUGH_EVIDENCE, _MOST_EVIDENCE, _FORGETTING_PER_S = 2.0, 5.0, 0.1
_LEAST_OPEN_S, _MOST_OPEN_S, _FADE_S = 0.22, 3.0, 0.06
_NEGLIGIBLE = 0.36
"""The gate shuts once the artifact in the approximation is below this fraction of the EEG there."""
_NEW_OFFSET_UV = 5000.0
_FOLLOW_EVERY = 4


@vector_kernel
def _filter(taps: Floats, recent: Floats) -> float:
    newest, total = recent[len(recent) - len(taps) :], 0.0
    for i in range(len(taps)):
        total += taps[i] * newest[i]
    return total


@kernel
def _watch(state: Record, step_s: float) -> None:
    bump_uv, bump_deviation_uv = abs(state.scouts_uv[BLINK_BUMP]), state.scout_deviations_uv[BLINK_BUMP]
    edge_uv, edge_deviation_uv = abs(state.scouts_uv[SLOW_EDGE]), state.scout_deviations_uv[SLOW_EDGE]
    blink = bump_uv > max(_BLINK_UV, _RATIO * bump_deviation_uv)
    movement = edge_uv > max(_EYE_MOVEMENT_UV, _RATIO * edge_deviation_uv)

    # One unmistakable blink is evidence enough, and so are three in a row that are too small to open the gate.
    state.evidence = max(0.0, state.evidence - _FORGETTING_PER_S * step_s)
    state.blink_age_s += step_s
    if bump_uv > max(_ALERT_BLINK_UV, _SMALL_BLINK_RATIO * bump_deviation_uv):
        gained = 1.0 if state.blink_age_s > _ONE_BLINK_S else 0.0
        if bump_uv > max(_UNMISTAKABLE_UV, _UNMISTAKABLE_RATIO * bump_deviation_uv):
            gained = _MOST_EVIDENCE
        state.evidence, state.blink_age_s = min(state.evidence + gained, _MOST_EVIDENCE), 0.0
    if state.evidence > _ENOUGH_EVIDENCE:
        blink = bump_uv > max(_ALERT_BLINK_UV, _ALERT_RATIO * bump_deviation_uv)
        movement = edge_uv > max(_ALERT_EYE_MOVEMENT_UV, _ALERT_RATIO * edge_deviation_uv)
    state.trigger_age_s = 0.0 if blink or movement else state.trigger_age_s + step_s


@kernel
def _note_excess(state: Record, plan: Record, drives: Floats) -> None:
    """Add to each band's ring the size of artifact that the drivers' excess implies."""
    size, at = drives.shape[1] // 2, state.drive_at
    for band in range(N_BANDS):
        drives[band, at] = 0.0
    for scout in range(N_DRIVERS):
        limit_uv = plan.thresholds[scout] * state.scout_deviations_uv[scout]
        excess_uv = max(0.0, abs(state.scouts_uv[scout]) - limit_uv)
        if scout == LEVEL:  # a level that stays is the new baseline, and the output glides to it
            excess_uv *= max(0.0, 1 - (state.trigger_age_s / _MOST_OPEN_S) ** 2) ** 4
        for band in range(N_BANDS):
            drives[band, at] += plan.shares[band, scout] * excess_uv
    for band in range(N_BANDS):
        drives[band, at + size] = drives[band, at]
    state.drive_at = at + 1 if at + 1 < size else 0


@kernel
def estimate(
    state: Record,
    plan: Record,
    recent: Floats,
    drives: Floats,
    scouts: Floats,
    bands: Floats,
    spreads: Floats,
) -> float:
    """The artifact in microvolts. Also sets `state.flags`."""
    step_s, baseline_uv = plan.step_s, baseline(state)
    for scout in range(N_SCOUTS):
        state.scouts_uv[scout] = _filter(scouts[scout], recent)
    coming_uv = state.scouts_uv[LEVEL]
    state.scouts_uv[LEVEL] -= baseline_uv
    state.flags = mark(state, plan, recent)
    _watch(state, step_s)
    _note_excess(state, plan, drives)

    level_uv = _filter(bands[N_BANDS - 1], recent)
    artifact_uv = removed_uv = size_uv = 0.0
    if abs(state.scouts_uv[LEVEL]) > _NEW_OFFSET_UV:
        restart_baseline(state, level_uv)
    elif state.trigger_age_s == 0 or state.opening > 0:
        for band in range(N_BANDS):
            size_uv = _filter(spreads[band], drives[band, : state.drive_at + spreads.shape[1]])
            value_uv = _filter(bands[band], recent) if band < N_BANDS - 1 else level_uv - baseline_uv
            removed_uv = value_uv * size_uv**2 / (size_uv**2 + state.band_deviations_uv[band] ** 2)
            artifact_uv += removed_uv
        age_s = state.trigger_age_s - plan.lead_s
        lasting = size_uv > _NEGLIGIBLE * state.band_deviations_uv[N_BANDS - 1] and age_s < _MOST_OPEN_S
        state.opening = (
            1.0 if lasting or age_s < _LEAST_OPEN_S else max(0.0, state.opening - step_s / _FADE_S)
        )
        state.flags |= 0 if state.flags & (POP | MOTION) else BLINK
    level_uv -= state.opening * removed_uv
    follow_baseline(state, level_uv, coming_uv, step_s)

    state.busy_s = min(max(0.0, state.busy_s + (step_s if state.flags else -step_s)), 30.0)
    bump_uv = abs(state.scouts_uv[BLINK_BUMP])
    if bump_uv > 1e-4:  # a flat or missing stretch says nothing of the EEG's size
        state.n_knots += 1
        if state.n_knots % _FOLLOW_EVERY == 0:
            fraction = pace(state, step_s, _FOLLOW_EVERY, bump_uv < state.scout_deviations_uv[BLINK_BUMP])
            for scout in range(N_SCOUTS):
                deviation_uv = state.scout_deviations_uv[scout]
                state.scout_deviations_uv[scout] = follow(deviation_uv, state.scouts_uv[scout], fraction)
            for band in range(N_BANDS):
                value_uv = _filter(bands[band], recent) if band < N_BANDS - 1 else level_uv - baseline_uv
                state.band_deviations_uv[band] = follow(state.band_deviations_uv[band], value_uv, fraction)
    return float(state.opening * artifact_uv)
