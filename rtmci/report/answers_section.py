"""The report's section on a listener's answers: the identification curve and the reaction times."""

from collections import Counter
from typing import Any

import numpy as np

from rtmci.report.behaviour import Tally, median_reaction_s, tally
from rtmci.report.svg import ACCENT, Chart, Range, padded
from rtmci.report.visit import MAX_CONDITIONS, Visit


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
