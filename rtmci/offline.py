"""Runs recordings through the pipeline, as fast as it goes and in constant memory."""

import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from rtmci.errors import InputError
from rtmci.features.observer import Observer
from rtmci.files import Recording
from rtmci.pipeline import Pipeline, Result
from rtmci.settings import PipelineSettings

if TYPE_CHECKING:
    from rtmci.models.bundle import Bundle


def analyse(
    recordings: Sequence[Recording],
    settings: PipelineSettings | None = None,
    models: "Sequence[str | os.PathLike[str] | Bundle]" = (),
    observers: Sequence[Observer] = (),
    on_result: Callable[[Result], object] | None = None,
) -> Pipeline:
    """Pool runs of one person. The pipeline that comes back holds their ERPs and scores."""
    check_one_person(recordings)
    info = recordings[0].info
    pipeline = Pipeline(info.rate_hz, info.channels, models, settings, observers, info.rails_uv)
    report = on_result or (lambda result: None)
    for recording in recordings:
        for block in recording.blocks():
            report(pipeline.process(*block))
        report(pipeline.finish())
    return pipeline


def settings_for(recordings: Sequence[Recording], **given: Any) -> PipelineSettings:
    """The settings that the recordings were made with, where they are our own, under those `given`."""
    stored = [PipelineSettings(**{**(recording.settings or {}), **given}) for recording in recordings]
    for recording, settings in zip(recordings, stored, strict=True):
        if differing := [name for name, value in settings if value != getattr(stored[0], name)]:
            raise InputError(
                f"{_name(recordings[0])} and {_name(recording)} were recorded with different settings. "
                f"Give --{differing[0].replace('_', '-')} for all of them, or take them one at a time."
            )
    return stored[0]


def check_one_person(recordings: Sequence[Recording]) -> None:
    """Refuse recordings that cannot be runs of one person on one device."""
    if not recordings:
        raise InputError("There is no recording to analyse. Give at least one.")
    named = {recording.participant: recording for recording in recordings if recording.participant}
    if len(named) > 1:
        first, second, *_ = named.values()
        raise InputError(
            f"{_name(first)} and {_name(second)} are of different participants, who are never pooled. "
            "Take one person at a time."
        )
    paths = [recording.path.resolve() for recording in recordings if recording.path]
    if twice := next((path for i, path in enumerate(paths) if path in paths[:i]), None):
        raise InputError(f"{twice.name} is given twice, and would count twice. Give each file once.")
    first = recordings[0]
    for other in recordings[1:]:
        if other.channels != first.channels or abs(other.rate_hz / first.rate_hz - 1) > 1e-3:
            raise InputError(
                f"{_name(first)} has {_layout(first)}, but {_name(other)} has {_layout(other)}. "
                "Pick the same electrodes with --channels, or take them one at a time."
            )


def _name(recording: Recording) -> str:
    return recording.path.name if recording.path else "a recording"


def _layout(recording: Recording) -> str:
    return f"{', '.join(recording.channels)} at {recording.rate_hz:g} Hz"
