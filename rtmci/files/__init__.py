"""Reading and writing recordings."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtmci.channels import select_eeg
from rtmci.files.recording import Recording
from rtmci.signals import Marker, marker_label

__all__ = ["Recording", "read_recording"]


def read_recording(
    path: str | os.PathLike[str],
    rate_hz: float | None = None,
    channels: Sequence[str] | None = None,
    *,
    units: str | float | None = None,
    stream: str | int | None = None,
) -> Recording:
    """Open a muselsl CSV or an EDF file."""
    path = Path(path)
    if path.suffix == ".edf":
        import edfio

        edf = edfio.read_edf(path)
        columns, names = select_eeg(edf.labels, wanted=channels)
        own = edf.signals[columns[0]].sampling_frequency
        samples = np.column_stack([edf.signals[column].data for column in columns])
        marks = [(note.onset * own, note.text) for note in edf.annotations]
    else:
        with path.open() as file:
            columns, names = select_eeg(file.readline().split(","), wanted=channels)
            table = np.loadtxt(file, delimiter=",")
        own, samples = 256.0, table[:, columns]
        marks = [(row, marker_label(table[row, -1])) for row in np.flatnonzero(table[:, -1])]
    rate = rate_hz or own
    markers = [Marker(row / rate, label) for row, label in marks]
    return replace(Recording.from_arrays(samples, rate, names, markers=markers), path=path)
