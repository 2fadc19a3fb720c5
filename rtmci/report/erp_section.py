"""The report's sections on the ERPs and their differences."""

from collections.abc import Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from rtmci.features.erp import Average, Peak
from rtmci.report.observers import ALL_STIMULI
from rtmci.report.permutation import LEAST_TRIALS, Difference
from rtmci.report.signal_sections import stretches
from rtmci.report.svg import SERIES, Chart
from rtmci.report.visit import Visit

REAL, POOLED = "#b3261e", "#14202b"
MAX_PANELS = 20
MAX_PEAK_CHANNELS = 4
MOST_WITH_BANDS = 2


class _Wave(NamedTuple):
    marker: str
    average: Average
    peaks: Mapping[str, Mapping[str, Peak] | None]
    colour: str
    faint: bool = False


def erps(visit: Visit) -> dict[str, Any] | None:
    if not visit.conditions:
        return None
    waves = _waves(visit)
    n_kept = visit.pooled.average(ALL_STIMULI).n_kept
    by_trials = [int(channel) for channel in np.argsort(-n_kept, kind="stable") if n_kept[channel]]
    reach_uv = 1.25 * _reach_uv([wave.average for wave in waves])
    legend = [(f"{wave.marker} ({wave.average.n_trials} trials)", wave.colour) for wave in waves]
    n = len(visit.conditions)
    return {
        "charts": [_panel(visit, waves, channel, reach_uv) for channel in sorted(by_trials[:MAX_PANELS])],
        "legend": legend + [("a real difference", REAL)] * any(each.real for each in visit.differences),
        "n_channels": len(by_trials),
        "n_left_out": len(visit.erp.markers) - n,
        "peak_rows": _peak_rows(visit, waves, sorted(by_trials[:MAX_PEAK_CHANNELS])),
        "differences": [_describe(visit, difference) for difference in visit.differences],
        "n_untested": n * (n - 1) // 2 - len(visit.differences),
    }


def _waves(visit: Visit) -> list[_Wave]:
    """Many conditions would hide each other, so they are drawn faintly behind their common average."""
    many = len(visit.conditions) > MOST_WITH_BANDS
    waves = [
        _Wave(marker, visit.erp.average(marker), visit.erp.peaks(marker), colour, faint=many)
        for marker, colour in zip(visit.conditions, SERIES, strict=False)
    ]
    pooled = _Wave(ALL_STIMULI, visit.pooled.average(ALL_STIMULI), visit.pooled.peaks(ALL_STIMULI), POOLED)
    return waves + [pooled] * many


def _reach_uv(averages: list[Average]) -> float:
    """One scale for all panels. An average of a few trials sets it only if there is no better one."""
    heights = np.nan_to_num([(np.abs(a.mean_uv) + np.nan_to_num(a.sem_uv)).max(axis=0) for a in averages])
    solid = np.array([average.n_kept for average in averages]) >= LEAST_TRIALS
    return max(1.0, float(heights[solid].max() if solid.any() else heights.max()))


def _panel(visit: Visit, waves: list[_Wave], channel: int, reach_uv: float) -> Chart:
    name, times_ms = visit.info.channels[channel], 1e3 * waves[0].average.times_s
    span, titles = (times_ms[0], times_ms[-1]), ("ms after the marker", f"{name}, µV")
    chart = Chart(f"The evoked responses at {name}", span, (-reach_uv, reach_uv), titles)
    for wave in waves:
        mean_uv, sem_uv = wave.average.mean_uv[:, channel], wave.average.sem_uv[:, channel]
        if not wave.faint:
            chart.band(times_ms, mean_uv - sem_uv, mean_uv + sem_uv, wave.colour)
        chart.line(times_ms, mean_uv, wave.colour, 0.6 if wave.faint else 1.6)

    fullest = max(reversed(waves), key=lambda wave: wave.average.n_kept[channel])
    for peak_name, peak in (fullest.peaks[name] or {}).items():
        at = 1e3 * peak.latency_s, peak.amplitude_uv
        chart.dot(*at, fullest.colour, 3.5)
        chart.label(*at, peak_name, below=visit.settings.peak_windows[peak_name].sign < 0)

    tested_ms = 1e3 * visit.trial_times_s
    for difference in visit.differences:
        for start, stop in stretches(difference.real_at[:, channel]):
            chart.box((tested_ms[start] - 4, tested_ms[stop - 1] + 4), (-reach_uv, -0.92 * reach_uv), REAL)
    return chart


def _peak_rows(visit: Visit, waves: list[_Wave], channels: list[int]) -> list[dict[str, Any]]:
    rows = []
    for (marker, average, peaks, *_), channel in product(waves, channels):
        name = visit.info.channels[channel]
        if (found := peaks[name]) is not None:
            wave_uv = average.mean_uv[:, channel]
            at = (np.abs(wave_uv) * (average.times_s > 0)).argmax()
            cells = {key: (peak.amplitude_uv, peak.latency_s) for key, peak in found.items()}
            cells["Largest"] = wave_uv[at], average.times_s[at]
            rows.append({"marker": marker, "channel": name, "kept": average.n_kept[channel], "peaks": cells})
    return rows


def _describe(visit: Visit, difference: Difference) -> dict[str, Any]:
    time, channel = np.unravel_index(np.abs(difference.t).argmax(), difference.t.shape)
    return {
        "first": difference.first,
        "second": difference.second,
        "n_trials": difference.n_trials,
        "real": difference.real,
        "p": difference.p,
        "amplitude_uv": float(difference.difference_uv[time, channel]),
        "time_s": float(visit.trial_times_s[time]),
        "channel": visit.info.channels[channel],
    }
