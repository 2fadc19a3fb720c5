"""The networks and Lopez Marcano's recipes on shuffled labels, for docs/methods.md.

It takes about 20 minutes of one core, and resumes as the leaderboard does.
"""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import publish, table
from benchmarks.contestants import CONTESTANTS, Contestant, gather
from rtmci.training.dataset import Dataset
from rtmci.training.metrics import auc
from rtmci.training.train import prepare
from rtmci.training.validation import cross_validate

PEOPLE_TESTED = 500
"""Over all shuffles. That leaves the mean AUC a standard error of about 0.03, whatever the cohort's size."""
N_FOLDS = 2
LEAKY_SHUFFLES = 2
EVERY_NTH_ROW = 3

ROWS = [
    one
    for one in CONTESTANTS
    if one.recipe_name.startswith(("khatun-cnn", "alvi", "lopez")) and one.classifier in (None, "gru")
]


def thinned(data: Dataset) -> Dataset:
    kept = (np.arange(len(data.person)) - np.searchsorted(data.person, data.person)) % EVERY_NTH_ROW == 0
    return replace(data, rows=data.rows[kept], person=data.person[kept], extra=data.extra[kept])


def measure(contestant: Contestant, cache: Path) -> dict[str, Any]:
    recipe = replace(contestant.recipe(), folds=N_FOLDS)
    prepared = prepare(contestant.cohort(cache), recipe, contestant.options(cache))
    data, rng = thinned(prepared.data), np.random.default_rng(0)
    honest, leaky = [], []
    for seed in range(math.ceil(PEOPLE_TESTED / data.n_people)):
        shuffled = data.shuffled(rng)
        honest.append(
            auc(cross_validate(recipe, shuffled, prepared.cohort.target, seed).risk, shuffled.labels)
        )
        if recipe.published and seed < LEAKY_SHUFFLES:
            leaky.append(recipe.published.run(recipe, shuffled, seed)["auc"])
    return {"honest": honest, "leaky": leaky}


def main() -> None:
    results, _ = gather(ROWS, "shuffled.json", measure, __doc__)
    rows = []
    for contestant in ROWS:
        honest, leaky = results[contestant.name]["honest"], results[contestant.name]["leaky"]
        spread = f"{np.mean(honest):.2f} ({min(honest):.2f} to {max(honest):.2f})"
        rows.append(
            [
                f"`{contestant.recipe_name}`",
                contestant.cohort_name,
                len(honest),
                spread,
                f"{np.mean(leaky):.2f}",
            ]
        )
    header = [
        "Recipe",
        "Cohort",
        "Shuffles",
        "Mean AUC over people (range)",
        "Mean AUC by the paper's protocol",
    ]
    note = (
        f"Made by `python -m benchmarks.shuffled_methods`, with the leaderboard's settings, {N_FOLDS} folds "
        f"and one in {EVERY_NTH_ROW} of each person's rows. The paper's protocol ran on {LEAKY_SHUFFLES} of "
        "the shuffles."
    )
    publish("methods.md", "shuffled", f"{table(header, rows)}\n\n{note}")


if __name__ == "__main__":
    main()
