"""The test that decides whether two conditions differ."""

import numpy as np
import pytest

from rtmci.report.permutation import Trials, compare


def noise(rng, markers, n_times=12, n_channels=2):
    samples_uv = rng.normal(0, 10, (len(markers), n_times, n_channels))
    return Trials(np.array(markers), samples_uv, np.ones((len(markers), n_channels), bool))


def oddball(rng, n=120):
    return rng.choice(["standard", "target"], n, p=[0.8, 0.2])


@pytest.mark.parametrize("sign", [1, -1])
def test_an_effect_is_found_where_it_is_and_among_other_pairs(sign):
    rng = np.random.default_rng(0)
    trials = noise(rng, rng.choice(list("abc"), 300))
    trials.samples_uv[trials.markers == "c", 7, 1] += 9 * sign
    same, *differing = compare(trials, "abc")
    assert [same.real, *(each.real for each in differing)] == [False, True, True]
    for difference in differing:
        assert np.argwhere(difference.real_at).tolist() == [[7, 1]]
        assert difference.difference_uv[7, 1] == pytest.approx(9 * sign, abs=3)


@pytest.mark.slow
def test_false_alarms_stay_near_five_percent_even_as_the_signal_and_the_mix_drift():
    alarms = 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        late = np.arange(160) >= 80
        trials = noise(rng, np.where(rng.random(160) < np.where(late, 0.7, 0.2), "b", "a"), 6, 1)
        trials.samples_uv[late] += 15
        alarms += compare(trials, "ab", seed)[0].real
    assert 1 <= alarms <= 10


def test_conditions_from_separate_blocks_or_with_few_trials_are_not_tested():
    rng = np.random.default_rng(0)
    assert compare(noise(rng, ["a"] * 100 + ["b"] * 100), "ab") == []
    assert compare(noise(rng, ["a", "b"] * 9), "ab") == []


def test_a_dead_channel_costs_the_others_nothing():
    rng = np.random.default_rng(1)
    trials = noise(rng, oddball(rng, 200))
    trials.samples_uv[trials.markers == "target", 3] += 12
    trials.kept[:, 0], trials.samples_uv[..., 0] = False, 0.0
    (difference,) = compare(trials, ["standard", "target"])
    assert np.argwhere(difference.real_at).tolist() == [[3, 1]]
