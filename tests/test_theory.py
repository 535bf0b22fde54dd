import math

import jax
import numpy as np
import pytest

import rcpd_jax as rcpd
from rcpd_jax import theory


def test_bounds_against_values_worked_by_hand():
    assert theory.lower_bound(4, 2500, 1, 1.0, 1.0) == pytest.approx(4)
    assert theory.lower_bound(2, 1000, 4, 1.0, 0.5) == pytest.approx(2 * 100 / 25)
    assert [theory.n_min(horizon, 1.0) for horizon in (300, 500, 1500)] == [776, 846, 995]
    assert theory.width_bound(1, 4.0, 1.0, 2 / math.e) == pytest.approx(272 * math.sqrt(1 + 2 * math.log(2)))
    assert theory.delay_bound(2.0, 100, 1.0, 1.0) == pytest.approx(6 * 236**2 * math.log(100))
    assert theory.delay_bound(math.exp(-math.e), 1, 1.0, 1.0) == pytest.approx(6 * 472**2 * math.exp(2 * math.e))


def test_the_width_bound_holds():
    xs = rcpd.Pareto(1.0, 0.5).sample(jax.random.key(0), np.zeros(2000))
    lower, upper = rcpd.catoni_interval(xs, None, 1.0, 0.5, 0.01, "paper")
    assert 0 < upper - lower < theory.width_bound(2000, 1.0, 0.5, 0.01)


def test_the_hard_instance_has_the_papers_gap_and_moments():
    env = theory.hard_instance(3, 3000, 4, v=2.0, epsilon=0.5)
    gap = 2 ** (1 / 1.5) * (2 * math.log(2) * 12 / (16 * 3000)) ** (1 / 3)
    np.testing.assert_allclose(np.sort(env.means, axis=1), np.tile([gap, gap, 2 * gap], (4, 1)))
    np.testing.assert_allclose(np.sort(env.means[0]) * env.noise.jackpot**0.5, [2, 2, 4])
    assert np.all(np.diff(env.means.argmax(axis=1)))


def test_the_epoch_assumption_and_the_regret_terms():
    assert np.isinf(theory.check_epochs(rcpd.make_scenario("paper-gaussian")).needed[0])
    env = rcpd.PiecewiseStationary([[0, 1000], [2000, 0]], [50000], 100000)
    check = theory.check_epochs(env, 0.5)
    assert check.holds
    assert check.needed[0] == 2 * theory.n_min(100000, 1.0) + 2 * math.ceil(4 * 6 * 0.236**2 * math.log(1e5))
    terms = (3000 * math.log(1e5) / 1e6 * 4, (1 / 1000 + 1 / 2000) * math.log(50000), 0.5 * 50000 * 3000)
    assert theory.regret_terms(env, 0.5) == pytest.approx(terms)
