"""How well a classifier's uncalibrated answers separate the classes, row by row."""

import numpy as np

from rtmci.signals import Bools, Floats
from rtmci.training.dataset import Dataset


def row_scores(answers: Floats, data: Dataset) -> Floats:
    """(rows, classes). Where memberships are stacked under the scores, each person's mean is applied."""
    if answers.ndim == 2:
        return answers
    return answers[:, 0] + np.log(data.pool(answers[:, 1]))[data.person]


def margin(scores: Floats) -> Floats:
    """By how much the likeliest affected class beats class 0."""
    return scores[:, 1:].max(axis=1) - scores[:, 0]


def row_accuracy(answers: Floats, data: Dataset) -> float:
    return float(np.mean(row_scores(answers, data).argmax(axis=1) == data.labels[data.person]))


def row_auc(answers: Floats, data: Dataset) -> float:
    return area_under_curve(margin(row_scores(answers, data)), data.labels[data.person] > 0)


def area_under_curve(scores: Floats, affected: Bools) -> float:
    false_alarms, misses = error_tradeoff(scores, affected)
    return float(np.trapezoid(1 - misses, false_alarms))


def error_tradeoff(scores: Floats, affected: Bools) -> tuple[Floats, Floats]:
    """The DET curve: the rates of false alarms and of misses, as the threshold falls past each score."""
    ranks = np.unique(-scores, return_inverse=True)[1] + 1
    hits, false_alarms = (
        np.bincount(ranks, weights).cumsum() / weights.sum() for weights in (affected, ~affected)
    )
    return false_alarms, 1 - hits


def equal_error_rate(scores: Floats, affected: Bools) -> float:
    """The rate at which false alarms and misses are equally common."""
    false_alarms, misses = error_tradeoff(scores, affected)
    return float(np.interp(0.0, false_alarms - misses, false_alarms))
