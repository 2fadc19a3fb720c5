"""The recipe `yin` on the dementia cohort. It takes about 6 minutes of one core."""

from benchmarks.cohorts import HEADBAND, OPTIONS, dementia, with_interval
from benchmarks.common import publish, table
from rtmci.training.metrics import summarise
from rtmci.training.options import customise
from rtmci.training.recipes import find_recipe
from rtmci.training.train import prepare
from rtmci.training.validation import cross_validate
from rtmci.training.workers import Workers


def main() -> None:
    cohort, rows = dementia(), []
    for electrodes, channels in (("all 19", ""), (HEADBAND.replace(",", ", "), HEADBAND)):
        data = prepare(cohort, customise(find_recipe("yin"), {"channels": channels}), OPTIONS).data
        for classifier in ("svm", "knn", "tree"):
            recipe = customise(find_recipe("yin"), {"classifier": classifier})
            figures = summarise(
                data, cross_validate(recipe, data, cohort.target, 0, Workers(OPTIONS.jobs)), 0
            )
            assert recipe.published
            leaky = recipe.published.run(recipe, data, 0)
            aucs = (with_interval(own, "auc") for own in (figures, figures["groups"]["A"]))
            accuracies = (f"{own['accuracy']:.0%}" for own in (figures, leaky))
            rows.append([electrodes, classifier, data.n_people, *aucs, *accuracies])
    header = [
        "Electrodes",
        "Classifier",
        "People",
        "AUC",
        "AUC, Alzheimer's alone",
        "Accuracy",
        "Leaky accuracy",
    ]
    note = "With 95% intervals, by `python -m benchmarks.yin`."
    publish("training.md", "yin", f"{table(header, rows)}\n\n{note}")


if __name__ == "__main__":
    main()
