"""How long `rtmci train --recipe rest` takes on the 88 people, and on ten times as many."""

import csv
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import edfio
import numpy as np

from benchmarks.common import DATA, machine, publish, table
from rtmci import read_recording
from rtmci.models.bundle import load_bundle

COHORT = DATA / "dementia-rest"
FACTOR = 10
JOBS = 2
COLUMNS = ("--label", "Group", "--positive", "A,F", "--mmse", "MMSE")


def multiply(folder: Path) -> Path:
    """A cohort of copies with scrambled phases: each has a real person's spectrum, and other samples."""
    rng = np.random.default_rng(0)
    with (COHORT / "participants.tsv").open(encoding="utf-8") as file:
        people = list(csv.DictReader(file, delimiter="\t"))
    lines = ["person,recording,Group,MMSE"]
    for person in people:
        recording = read_recording(next(COHORT.glob(f"{person['participant_id']}/eeg/*.edf")))
        spectra = np.fft.rfft(recording.samples_uv.T)
        for _ in range(FACTOR):
            name = f"copy{len(lines)}"
            traces = np.fft.irfft(spectra * np.exp(2j * np.pi * rng.random(spectra.shape[1])))
            signals = [
                edfio.EdfSignal(trace, recording.rate_hz, label=label, physical_dimension="uV")
                for trace, label in zip(traces, recording.channels, strict=True)
            ]
            edfio.Edf(signals).write(folder / f"{name}.edf")
            lines.append(f"{name},{name}.edf,{person['Group']},{person['MMSE']}")
    (folder / "cohort.csv").write_text("\n".join(lines), encoding="utf-8")
    return folder / "cohort.csv"


def train(cohort: Path, out: Path) -> tuple[int, float, float]:
    """The number of people who were trained on, and the seconds that it took: by the clock, and of CPU."""
    flags = ("--recipe", "rest", *COLUMNS, "--jobs", str(JOBS), "--cache", "off", "--out", str(out))
    start_s, used_s = time.perf_counter(), _cpu_s()
    subprocess.run(
        [sys.executable, "-m", "rtmci", "train", cohort, *flags], check=True, stdout=subprocess.PIPE
    )
    return load_bundle(out).card.training["n_people"], time.perf_counter() - start_s, _cpu_s() - used_s


def _cpu_s() -> float:
    return os.times().children_user + os.times().children_system


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        runs = [train(COHORT, folder / "small"), train(multiply(folder), folder / "large")]
    rows = [
        (n, f"{clock_s:.0f} s", f"{clock_s / runs[0][1]:.1f}", f"{cpu_s:.0f} s") for n, clock_s, cpu_s in runs
    ]
    result = table(("People", "Time", "To the first row", "CPU time"), rows)
    publish("scores.md", "rest-scaling", f"{result}\n\nWith `--jobs {JOBS}` and no cache, on {machine()}.")


if __name__ == "__main__":
    main()
