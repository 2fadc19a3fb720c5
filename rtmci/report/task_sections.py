"""The report's sections on a task: the ERPs, their differences, and the answers."""

from collections import Counter
from typing import Any

import numpy as np

from rtmci.features.erp import Average
from rtmci.report.behaviour import Tally, median_reaction_s, tally
from rtmci.report.permutation import LEAST_TRIALS, Difference
from rtmci.report.signal_sections import stretches
from rtmci.report.svg import ACCENT, SERIES, Chart, Range, padded
from rtmci.report.visit import MAX_CONDITIONS, Visit

REAL = "#14202b"
MAX_PANELS = 20
MAX_PEAK_CHANNELS = 4


def erps(visit: Visit) -> dict[str, Any] | None:
    if not visit.conditions:
        return None
    averages = {marker: visit.erp.average(marker) for marker in visit.conditions}
    n_kept = sum(average.n_kept for average in averages.values())
    by_trials = np.argsort(-np.asarray(n_kept), kind="stable")
    drawn = sorted(channel for channel in by_trials[:MAX_PANELS] if np.asarray(n_kept)[channel])
    reach_uv = 1.25 * _reach_uv(list(averages.values()))
    legend = [
        (f"{marker} ({average.n_trials} trials)", colour)
        for (marker, average), colour in zip(averages.items(), SERIES, strict=False)
    ]
    return {
        "charts": [_panel(visit, averages, channel, (-reach_uv, reach_uv)) for channel in drawn],
        "legend": legend + [("a real difference", REAL)] * any(each.real for each in visit.differences),
        "n_left_out": len(visit.erp.markers) - len(averages),
        "peak_rows": _peak_rows(visit, sorted(by_trials[:MAX_PEAK_CHANNELS])),
        "differences": [_describe(visit, difference) for difference in visit.differences],
        "n_untested": len(averages) * (len(averages) - 1) // 2 - len(visit.differences),
    }


def _reach_uv(averages: list[Average]) -> float:
    """One scale for all panels. An average of a few trials sets it only if there is no better one."""
    heights = np.nan_to_num(
        [(np.abs(each.mean_uv) + np.nan_to_num(each.sem_uv)).max(axis=0) for each in averages]
    )
    solid = np.array([each.n_kept for each in averages]) >= LEAST_TRIALS
    return max(1.0, float(heights[solid].max() if solid.any() else heights.max()))


def _panel(visit: Visit, averages: dict[str, Average], channel: int, limits: Range) -> Chart:
    name, first = visit.info.channels[channel], next(iter(averages.values()))
    times_ms = 1e3 * first.times_s
    titles = "ms after the marker", f"{name}, µV"
    chart = Chart(f"The evoked responses at {name}", (times_ms[0], times_ms[-1]), limits, titles)
    for average, colour in zip(averages.values(), SERIES, strict=False):
        mean_uv, sem_uv = average.mean_uv[:, channel], average.sem_uv[:, channel]
        chart.band(times_ms, mean_uv - sem_uv, mean_uv + sem_uv, colour)
        chart.line(times_ms, mean_uv, colour)

    commonest = max(averages, key=lambda marker: averages[marker].n_kept[channel])
    for peak_name, peak in (visit.erp.peaks(commonest)[name] or {}).items():
        at = 1e3 * peak.latency_s, peak.amplitude_uv
        chart.dot(*at, SERIES[list(averages).index(commonest)], 3.5)
        chart.label(*at, peak_name, below=visit.settings.peak_windows[peak_name].sign < 0)

    tested_ms = 1e3 * visit.trial_times_s
    for difference in visit.differences:
        for start, stop in stretches(difference.real_at[:, channel]):
            chart.box((tested_ms[start] - 4, tested_ms[stop - 1] + 4), (limits[0], 0.94 * limits[0]), REAL)
    return chart


def _peak_rows(visit: Visit, channels: list[int]) -> list[dict[str, Any]]:
    rows = []
    for marker in visit.conditions:
        average, peaks = visit.erp.average(marker), visit.erp.peaks(marker)
        for channel in channels:
            name = visit.info.channels[channel]
            if found := peaks[name]:
                wave_uv = average.mean_uv[:, channel]
                at = (np.abs(wave_uv) * (average.times_s > 0)).argmax()
                cells = {key: (peak.amplitude_uv, peak.latency_s) for key, peak in found.items()}
                cells["Largest"] = wave_uv[at], average.times_s[at]
                rows.append(
                    {"marker": marker, "channel": name, "kept": average.n_kept[channel], "peaks": cells}
                )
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


def answers(visit: Visit) -> dict[str, Any] | None:
    if not visit.answers:
        return None
    stimuli = Counter(answer.stimulus for answer in visit.answers).most_common(MAX_CONDITIONS)
    keys = Counter(answer.key for answer in visit.answers)
    key = "a" if keys.keys() <= {"u", "a"} else keys.most_common(1)[0][0]
    tallies = [tally(visit.answers, stimulus, key) for stimulus, _ in sorted(stimuli)]
    return {
        "key": key,
        "tallies": tallies,
        "n_answers": len(visit.answers),
        "median_s": median_reaction_s(visit.answers),
        "charts": [
            _by_stimulus(
                tallies,
                [(100 * each.share_low, 100 * each.share, 100 * each.share_high) for each in tallies],
                f"Identification: % answered “{key}”, with 95% intervals",
                (-4, 104),
            ),
            _by_stimulus(
                tallies,
                1e3 * np.array([each.quartiles_s for each in tallies]),
                "Reaction time: median and quartiles, ms",
                padded([1e3 * time_s for each in tallies for time_s in each.quartiles_s], 200),
            ),
        ],
    }


def _by_stimulus(tallies: list[Tally], values: Any, title: str, limits: Range) -> Chart:
    """`values` holds a low, a middle and a high one for each stimulus."""
    places = range(1, len(tallies) + 1)
    ticks = [
        (place, each.stimulus[: 48 // len(tallies)]) for place, each in zip(places, tallies, strict=True)
    ]
    chart = Chart(title, (0.5, len(tallies) + 0.5), limits, ("stimulus", title), x_ticks=ticks)
    chart.line(places, [middle for _, middle, _ in values], ACCENT)
    for place, (low, middle, high) in zip(places, values, strict=True):
        chart.line([place, place], [low, high], ACCENT)
        chart.dot(place, middle, ACCENT, 4.5)
    return chart
