"""Decides whether the scouts see a blink or an eye movement."""

from rtmci.dsp.denoise.channel import Record
from rtmci.dsp.denoise.jit import kernel
from rtmci.dsp.denoise.plan import BLINK_BUMP, BUMP, SLOW_EDGE

# A scout must exceed both limits: (microvolts, running deviations).
_BLINK, _EYE_MOVEMENT = (30.0, 8.0), (70.0, 8.0)
_OPEN_EYED_BLINK, _OPEN_EYED_MOVEMENT = (16.0, 4.4), (25.0, 4.4)
"""These hold instead while recent blinks show that the eyes are open."""
_SMALL_BLINK, _UNMISTAKABLE_BLINK = (16.0, 7.0), (70.0, 11.0)

_RHYTHM_RATIO = 1.5
"""A wave that shows this much more in the narrow bump than in the blink's own is slow alpha."""
_ONE_BLINK_S = 0.5
_ENOUGH_EVIDENCE, _MOST_EVIDENCE, _FORGETTING_PER_S = 2.0, 5.0, 0.1


@kernel
def _exceeds(size_uv: float, deviation_uv: float, limits: tuple[float, float]) -> bool:
    return size_uv > max(limits[0], limits[1] * deviation_uv)


@kernel
def watch(state: Record, step_s: float) -> None:
    """Set `state.trigger_age_s`. One unmistakable blink shows open eyes, and so do three small ones."""
    bump_uv, bump_deviation_uv = abs(state.scouts_uv[BLINK_BUMP]), state.scout_deviations_uv[BLINK_BUMP]
    edge_uv, edge_deviation_uv = abs(state.scouts_uv[SLOW_EDGE]), state.scout_deviations_uv[SLOW_EDGE]
    if abs(state.scouts_uv[BUMP]) > _RHYTHM_RATIO * bump_uv:
        bump_uv = 0.0

    state.evidence = max(0.0, state.evidence - _FORGETTING_PER_S * step_s)
    state.blink_age_s += step_s
    if _exceeds(bump_uv, bump_deviation_uv, _SMALL_BLINK):
        if _exceeds(bump_uv, bump_deviation_uv, _UNMISTAKABLE_BLINK):
            state.evidence = _MOST_EVIDENCE
        elif state.blink_age_s > _ONE_BLINK_S:
            state.evidence = min(state.evidence + 1, _MOST_EVIDENCE)
        state.blink_age_s = 0.0

    eyes_open = state.evidence > _ENOUGH_EVIDENCE
    blink = _exceeds(bump_uv, bump_deviation_uv, _OPEN_EYED_BLINK if eyes_open else _BLINK)
    movement = _exceeds(edge_uv, edge_deviation_uv, _OPEN_EYED_MOVEMENT if eyes_open else _EYE_MOVEMENT)
    state.trigger_age_s = 0.0 if blink or movement else state.trigger_age_s + step_s
