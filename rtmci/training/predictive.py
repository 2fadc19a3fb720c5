"""One predictive distribution over MoCA: the odds of being below 26, and the scores on each side of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from onnx import ModelProto
from pydantic import Field
from scipy.special import expit, ndtri
from sklearn.linear_model import LogisticRegression

from rtmci.models.heads import IMPAIRED, MOCA_CUTOFF, MOCA_GRID
from rtmci.signals import Bools, Floats
from rtmci.training.dataset import Dataset, Ints, even_odds
from rtmci.training.graphs import GraphBuilder
from rtmci.training.learner import Fitted, Learner


class _Logistic(Learner):
    """Reads the features tagged `value`. Those tagged `error` are their standard errors, in the same order."""

    prior_sd: float = Field(1.0, gt=0, le=100)
    """Of each weight, in log-odds for one standard deviation of its feature."""

    def _regress(self, data: Dataset, classes: Ints | Bools, weights: Floats) -> tuple[Floats, Floats]:
        """Slopes (features, classes) and offsets of the log-odds. A person counts once, however many rows."""
        values = data.rows[:, _tagged(data, "value")].astype(float)
        centre, scale = values.mean(axis=0), values.std(axis=0) + 1e-9
        model = LogisticRegression(C=self.prior_sd**2, solver="newton-cholesky")
        row_weights = (weights / np.bincount(data.person))[data.person]
        model.fit((values - centre) / scale, classes[data.person], sample_weight=row_weights)
        slopes = np.zeros((len(data.features), len(model.intercept_)))
        slopes[_tagged(data, "value")] = (model.coef_ / scale).T
        return slopes, model.intercept_ - (model.coef_ / scale) @ centre


class LogisticClasses(_Logistic):
    """For a cohort with labels alone."""

    def fit(self, data: Dataset, seed: int) -> Fitted:
        slopes, offsets = self._regress(data, data.labels, even_odds(data.labels))
        if len(offsets) == 1:
            slopes, offsets = slopes * [0, 1], offsets * [0, 1]
        return _Scores(slopes, offsets, _ranked(data, np.ptp(slopes, axis=1)))


class MocaDistribution(_Logistic):
    members: int = Field(60, ge=10, le=1000)
    """Each is fitted to another weighting of the people, and reads the features with another error."""
    smoothing: float = Field(1.0, gt=0, le=10)
    """Of the scores on each side of 26, as a multiple of Silverman's bandwidth."""

    def fit(self, data: Dataset, seed: int) -> Fitted:
        rng, impaired = np.random.default_rng(seed), data.moca < MOCA_CUTOFF
        sides = np.array(
            [self._shape(data.moca[impaired], IMPAIRED), self._shape(data.moca[~impaired], ~IMPAIRED)]
        )
        slopes, offsets = np.zeros((len(data.features), self.members)), np.zeros(self.members)
        if 0 < impaired.sum() < data.n_people:
            for member in range(self.members):
                weights = rng.exponential(size=data.n_people)  # the Bayesian bootstrap
                weights *= data.n_people / 2 / np.bincount(impaired, weights)[impaired.astype(int)]
                slope, offset = self._regress(data, impaired, weights)
                slopes[:, member], offsets[member] = slope[:, 0], offset[0]
        ranked = _ranked(data, slopes.mean(axis=1))
        deviates = rng.permutation(ndtri((np.arange(self.members) + 0.5) / self.members))
        # The errors are added as if they all pointed one way, which is the most that they can do.
        slopes[_tagged(data, "error")] = np.abs(slopes[_tagged(data, "value")]) * deviates
        return _Mixture(slopes, offsets, ranked, sides)

    def _shape(self, scores: Floats, side: Bools) -> Floats:
        """A kernel estimate over one side of the grid, with one person's worth spread evenly."""
        width = max(1.0, 1.06 * scores.std() * len(scores) ** -0.2) if len(scores) else 1.0
        kernels = np.exp(-(((MOCA_GRID - scores[:, None]) / width / self.smoothing) ** 2) / 2) * side
        kernels = np.vstack([kernels, side])
        return np.asarray((kernels / kernels.sum(axis=1, keepdims=True)).mean(axis=0))


@dataclass(frozen=True)
class _Scores(Fitted):
    slopes: Floats
    offsets: Floats
    ranked: list[str]

    def predict(self, rows: Floats) -> Floats:
        return rows @ self.slopes + self.offsets

    def to_onnx(self) -> ModelProto:
        graph = GraphBuilder(self.slopes.shape[:1])
        return graph.finish(self._draw(graph))

    def choices(self) -> Mapping[str, Any]:
        return {"features": self.ranked}

    def _draw(self, graph: GraphBuilder) -> str:
        return graph.op("Add", graph.op("MatMul", graph.rows, self.slopes), self.offsets)


@dataclass(frozen=True)
class _Mixture(_Scores):
    sides: Floats
    """The distribution of the impaired, and of the others."""

    def predict(self, rows: Floats) -> Floats:
        return expit(super().predict(rows))[..., None] * (self.sides[0] - self.sides[1]) + self.sides[1]

    def _draw(self, graph: GraphBuilder) -> str:
        risks = graph.op("Unsqueeze", graph.op("Sigmoid", super()._draw(graph)), [-1])
        return graph.op("Add", graph.op("Mul", risks, self.sides[0] - self.sides[1]), self.sides[1])


def _tagged(data: Dataset, tag: str) -> Bools:
    return np.array([tag in feature.tags for feature in data.features])


def _ranked(data: Dataset, slopes: Floats) -> list[str]:
    strengths = np.abs(slopes) * data.rows.std(axis=0)
    return [data.features[i].name for i in np.argsort(-strengths) if "value" in data.features[i].tags]
