import json

import numpy as np
import pytest
from scipy import stats

import rcpd_jax as rcpd

LAWS = {"gaussian": stats.norm(), "t": stats.t(2), "pareto": stats.pareto(1.6), "clicks": stats.bernoulli(0.03)}


@pytest.mark.parametrize("name", LAWS)
def test_the_suggestion_is_mostly_true_and_not_far_too_large(name):
    law = LAWS[name]
    samples = [law.rvs(2000, random_state=seed) for seed in range(30)]
    guesses = [rcpd.suggest_moment(xs) for xs in samples]
    heaviest = {"t": 2, "pareto": 1.6}.get(name, np.inf)
    true = {
        epsilon: law.expect(lambda x, p=1 + epsilon, mean=law.mean(): np.abs(x - mean) ** p)  # noqa: B008
        for epsilon in {guess.epsilon for guess in guesses if 1 + guess.epsilon < heaviest}
    }
    ratios = np.array([guess.v / true.get(guess.epsilon, np.inf) for guess in guesses])
    assert np.mean(ratios >= 1) >= 0.7
    plain = [  # the sample's own moment, with no margin, is true too seldom
        np.mean(np.abs(xs - xs.mean()) ** (1 + guess.epsilon)) >= true.get(guess.epsilon, np.inf)
        for xs, guess in zip(samples, guesses, strict=True)
    ]
    assert np.mean(plain) < 0.7
    assert np.median(ratios) < 3
    assert (np.median([guess.epsilon for guess in guesses]) == 1) == (heaviest == np.inf)


@pytest.mark.parametrize("bad", [[1.0] * 100, range(10), [["a"]], np.ones((60, 2))])
def test_a_sample_that_says_nothing_is_refused(bad):
    with pytest.raises(rcpd.InputError, match="quiet sample"):
        rcpd.suggest_moment(bad)


def test_the_command_says_that_it_is_an_estimate(cli):
    np.savetxt("a.csv", xs := np.random.default_rng(0).normal(size=500))
    assert "estimate" in cli("calibrate", "a.csv", "--moment")[1]
    assert json.loads(cli("calibrate", "a.csv", "--moment", "--json")[1])["v"] == pytest.approx(
        rcpd.suggest_moment(xs).v
    )
    assert cli("calibrate", "--noise", "gaussian", "--moment")[0] == 2
