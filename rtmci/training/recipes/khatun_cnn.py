"""Khatun 2018, ch. 4: MoCA from single trials."""

from collections.abc import Mapping
from typing import cast

from rtmci.training.dataset import Dataset
from rtmci.training.deep.learners import KhatunCnn
from rtmci.training.leaky import over_rows
from rtmci.training.learner import Learner
from rtmci.training.recipe import Published, Recipe


def _over_trials(recipe: Recipe, data: Dataset, seed: int) -> Mapping[str, float]:
    return over_rows(cast(Learner, recipe.regressor), data, seed, role="regressor")


RECIPES = (
    Recipe(
        name="khatun-cnn",
        summary="Spectrograms of single trials; a CNN for MoCA, tuned by Gaussian-process search",
        source="Khatun 2018, ch. 4; Khatun et al. 2024",
        bank="spectrogram",
        regressor=KhatunCnn(),
        inner_folds=1,
        published=Published(
            "Five folds over everyone's trials. Leaky: the same people are fitted and tested.",
            "RMSE 2.76, MAE 1.81",
            _over_trials,
        ),
        needs="torch",
    ),
)
