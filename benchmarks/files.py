"""Cleans and scores long Muse CSV files, beside pandas and MNE. Needs 1.5 GB of temporary disk."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from benchmarks.common import machine, publish, table
from rtmci.sources.wearer import Wearer

RATE_HZ = 256
TILE_S = 300
LEAST_SPEED = 200
PEER = """
import sys, mne, pandas
table = pandas.read_csv(sys.argv[1])
names = ["TP9", "AF7", "AF8", "TP10"]
raw = mne.io.RawArray(table[names].to_numpy().T / 1e6, mne.create_info(names, 256, "eeg"), verbose="error")
raw.filter(0.3, None, verbose="error").notch_filter([50, 60], verbose="error")
table[names] = raw.get_data().T * 1e6
table.drop(columns="Right AUX").to_csv(sys.argv[2], index=False, float_format="%.3f")
"""


class Cost(NamedTuple):
    seconds: float
    peak_mib: float
    out: str


def write_csv(path: Path, hours: float) -> None:
    """The simulated wearer with closed eyes, as muselsl saves it, with a marker every second."""
    samples_uv = Wearer(RATE_HZ, eyes_closed=True).read(TILE_S * RATE_HZ).tolist()
    tile = "".join(
        "%.3f," + ",".join(f"{uv:.3f}" for uv in row) + f",0.000,{int(k % RATE_HZ == 0)}\n"
        for k, row in enumerate(samples_uv)
    )
    with path.open("w") as file:
        file.write("timestamps,TP9,AF7,AF8,TP10,Right AUX,Marker0\n")
        for start_s in range(0, round(3600 * hours), TILE_S):
            file.write(tile % tuple(1.7e9 + start_s + k / RATE_HZ for k in range(len(samples_uv))))


def measure(*arguments: object) -> Cost:
    """The processor time and peak memory of a whole process, from its start."""
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=out, stderr=err)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = usage.ru_utime + usage.ru_stime, status
        out.seek(0)
        err.seek(0)
        if status:
            sys.exit(err.read())
        return Cost(seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), out.read())


def run_rtmci(source: Path, extensions: tuple[str, ...]) -> dict[str, Cost]:
    costs = {"`rtmci score`": measure("-m", "rtmci", "score", source, "--eyes-closed", "--json")}
    if withheld := json.loads(costs["`rtmci score`"].out)["withheld"]:
        sys.exit(f"The score was withheld: {withheld}")
    for extension in extensions:
        out = source.with_name(f"out.{extension}")
        costs[f"`rtmci clean` to {extension.upper()}"] = measure("-m", "rtmci", "clean", source, out)
        out.unlink()
    return costs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=8.0, help="the length of the long file")
    long_h = parser.parse_args().hours
    short_h, costs = long_h / 8, {}
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder) / "in.csv"
        write_csv(source, TILE_S / 3600)
        run_rtmci(source, ())  # fills numba's cache
        write_csv(source, short_h)
        costs[short_h] = run_rtmci(source, ("csv", "edf", "xdf"))
        peer = measure("-c", PEER, source, source.with_name("peer.csv"))
        write_csv(source, long_h)
        costs[long_h] = run_rtmci(source, ("csv", "edf", "xdf"))

    def cells(cost: Cost | None, hours: float) -> tuple[str, str]:
        return (f"{3600 * hours / cost.seconds:.0f}", f"{cost.peak_mib:.0f}") if cost else ("", "")

    rows = [
        (name, *cells(short, short_h), *cells(costs[long_h][name], long_h))
        for name, short in costs[short_h].items()
    ]
    rows.append(("pandas and MNE, CSV to CSV, filters only", *cells(peer, short_h), *cells(None, long_h)))
    header = ["", *(f"{hours:g} h: {what}" for hours in costs for what in ("times real time", "peak MiB"))]
    ratio = peer.seconds / costs[short_h]["`rtmci clean` to CSV"].seconds
    summary = (
        f"From CSV to CSV, `rtmci clean` is {ratio:.1f} times as fast as pandas and MNE. "
        f"Measured on {machine()}."
    )
    publish("files.md", "long-files", f"{table(header, rows)}\n\n{summary}")
    if min(3600 * long_h / cost.seconds for cost in costs[long_h].values()) < LEAST_SPEED:
        sys.exit(f"A command ran at less than {LEAST_SPEED} times real time.")


if __name__ == "__main__":
    main()
