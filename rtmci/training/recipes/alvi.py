"""Alvi 2023: networks on segments of resting EEG."""

from collections.abc import Mapping
from functools import partial
from typing import Any, cast

from rtmci.training.dataset import Dataset
from rtmci.training.deep.learners import CdrNet, DramNet, Recurrent
from rtmci.training.leaky import over_rows
from rtmci.training.learner import Learner
from rtmci.training.recipe import Published, Recipe

_LEAK = "Leaky: the same people are fitted and tested."
_FIVE_SECONDS = {"window_s": 5, "step_s": 5}

# A network is fitted once in each fold, as inner folds would multiply hours of training by five.
_network = partial(Recipe, bank="amplitude", inner_folds=1, needs="torch")


def _over_segments(recipe: Recipe, data: Dataset, seed: int, **split: Any) -> Mapping[str, float]:
    return over_rows(cast(Learner, recipe.classifier), data, seed, **split)


def random_split(tested_percent: int, claim: str) -> Published:
    protocol = f"A random {tested_percent}% of everyone's segments is tested. {_LEAK}"
    return Published(protocol, claim, partial(_over_segments, test_share=tested_percent / 100))


RECIPES = (
    _network(
        name="alvi-lstm",
        summary="Band-passed EEG in block means; a two-layer LSTM",
        source="Alvi 2023, ch. 3",
        parameters={"filter": "bandpass"},
        classifier=Recurrent(classifier="lstm"),
        published=random_split(25, "accuracy 96.41%"),
    ),
    _network(
        name="alvi-gru",
        summary="Low-passed EEG shrunk by the adaptive filter; a two-layer GRU",
        source="Alvi 2023, ch. 4",
        parameters={"filter": "lowpass", "form": "adaptive"},
        classifier=Recurrent(classifier="gru"),
        published=random_split(20, "accuracy 96.91%"),
    ),
    _network(
        name="alvi-framework",
        summary="Wavelet-filtered EEG in block means; --set classifier=gru, lstm, svm or knn",
        source="Alvi 2023, ch. 5",
        classifier=Recurrent(classifier="gru", epochs=250),
        published=random_split(20, "accuracy 95.51% (gru), 95.47% (lstm), 92.31% (svm), 80.85% (knn)"),
    ),
    _network(
        name="alvi-dram-net",
        summary="Wavelet-filtered EEG; a residual network of separable convolutions",
        source="Alvi 2023, ch. 6",
        parameters={**_FIVE_SECONDS, "form": "samples"},
        classifier=DramNet(),
        published=random_split(15, "accuracy 96.26%, three classes"),
    ),
    _network(
        name="alvi-cdr-net",
        summary="Wavelet-filtered EEG as an image; a convolutional network",
        source="Alvi 2023, ch. 7",
        parameters={**_FIVE_SECONDS, "form": "image"},
        classifier=CdrNet(),
        published=Published(
            f"Ten folds over everyone's segments. {_LEAK}",
            "accuracy 99.25%, three classes",
            partial(_over_segments, folds=10),
        ),
    ),
)
