"""Runs a recording through the pipeline's cleaner alone."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from rtmci.cleaner import RESTART_GAP_S, Cleaner
from rtmci.dsp.denoise import denoise_recording
from rtmci.files.recording import Recording
from rtmci.results import Cleaned
from rtmci.settings import PipelineSettings
from rtmci.signals import RESET, check_layout


def clean(recording: Recording, settings: PipelineSettings) -> Iterator[Cleaned]:
    """Every sample, as the daemon would have published it, in constant memory."""
    check_layout(recording.rate_hz, len(recording.channels))
    cleaner = Cleaner(recording.info, settings)
    for samples_uv, times_s, markers in recording.blocks():
        for time_s, label in markers:
            if label == RESET:
                cleaner.schedule_reset(time_s)
        if len((chunk := cleaner.process(samples_uv, times_s)).times_s):
            yield chunk
    if len((chunk := cleaner.finish()).times_s):
        yield chunk


def clean_whole(recording: Recording, settings: PipelineSettings) -> Iterator[Cleaned]:
    """The same, with each stretch between long gaps denoised at once. The flags are still those of `clean`."""
    unchanged = settings.model_copy(update={"method": "none"})
    samples_uv = np.concatenate([chunk.samples_uv for chunk in clean(recording, unchanged)])
    breaks = np.flatnonzero(np.abs(np.diff(recording.times_s)) > RESTART_GAP_S) + 1
    for start, stop in pairwise([0, *breaks, len(samples_uv)]):
        samples_uv[start:stop] = denoise_recording(samples_uv[start:stop], recording.rate_hz, settings.method)
    done = 0
    for chunk in clean(recording, settings):
        yield chunk._replace(samples_uv=samples_uv[done : (done := done + len(chunk.times_s))])
