"""The default model: slowing of the eyes-closed rhythm, from temporal minus forehead."""

from rtmci.training.predictive import LogisticClasses, MocaDistribution
from rtmci.training.recipe import Recipe

RECIPES = (
    Recipe(
        name="rest",
        summary="The eyes-closed rhythm above the 1/f background; one predictive distribution over MoCA",
        source="rtmci",
        bank="rest",
        classifier=LogisticClasses(),
        distribution=MocaDistribution(),
        folds=10,
    ),
)
