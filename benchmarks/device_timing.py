"""How far a sample's time strays in an hour on a bad link. Takes about 4 minutes on 2 cores."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.common import publish, table
from benchmarks.virtual_device import VirtualDevice
from firmware_bridge.emulators.faults import Faults

BAD_LINK = Faults(drift_ppm=200, jitter_ms=40, drop=0.01)
HOUR_S = 3600
SETTLED_S = 60


class Case(NamedTuple):
    title: str
    device: str
    faults: Faults = BAD_LINK
    locates_loss: bool = True


CASES = (
    Case("Muse", "muse"),
    Case("Muse S Athena", "athena"),
    Case("Cyton", "cyton"),
    Case("Cyton + Daisy", "daisy"),
    Case("Ganglion, firmware 3", "ganglion"),
    Case("Ganglion, firmware 2", "ganglion:2"),
    Case("Emotiv", "emotiv:insight"),
    Case("ThinkGear, packets damaged", "thinkgear", replace(BAD_LINK, drop=0, corrupt=0.01)),
    Case("ThinkGear, packets gone without a trace", "thinkgear", locates_loss=False),
)


def worst_error_ms(device: str, faults: Faults, duration_s: float) -> tuple[float, float]:
    """The largest error after the first minute beside the link's constant delay, and that delay."""
    received = VirtualDevice(device, faults).receive(duration_s)
    errors_ms = 1e3 * received.errors_s[received.times_s > received.times_s[0] + SETTLED_S]
    delay_ms = float(np.median(errors_ms))
    return float(np.abs(errors_ms - delay_ms).max()), delay_ms


def main() -> None:
    with ProcessPoolExecutor() as pool:
        results = [pool.submit(worst_error_ms, case.device, case.faults, HOUR_S) for case in CASES]
        rows = [
            (case.title, *(f"{value:.1f}" for value in result.result()))
            for case, result in zip(CASES, results, strict=True)
        ]
    naive_ms = BAD_LINK.drift_ppm * HOUR_S / 1e3
    publish(
        "devices.md",
        "device-timing",
        f"{table(('Emulated device', 'Largest error (ms)', 'Constant delay (ms)'), rows)}\n\n"
        f"Counting samples at the nominal rate would end {naive_ms:.0f} ms off from the drift alone.",
    )


if __name__ == "__main__":
    main()
