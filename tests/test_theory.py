import math

import jax
import numpy as np
import pytest

import rcpd_jax as rcpd
from rcpd_jax import theory
from rcpd_jax.theory.changes import MISSES, guarantee
from tests.reference import catoni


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


def rising(horizon=50_000, **settings):
    env = rcpd.PiecewiseStationary([[0, 1.5], [3, 1.5]], [horizon // 2], horizon, rcpd.Gaussian())
    return rcpd.policy_for(env, "rcpd-certified", **{"exploration_scale": 1.0} | settings), env


def test_the_bound_with_changes_is_the_theorems_and_beats_uniform_play():
    policy, env = rising()
    periods = [int(2 / math.sqrt(j * 2 * math.log(50_000) / 50_000)) for j in (1, 2)]
    steady, xs, bounds = 2 * theory.steady_regret_bound(policy.inner, [0, 1.5]), np.linspace(0, 1.5, 301), []
    for beta in MISSES:
        gains = [(max(lam * xs - lam**2 / 2 * (1 + (1 + xs) ** 2)), g) for lam, g in catoni.ladder(1, 1, 1e-6, 50_000)]
        deadline = periods[0] * min(math.ceil(math.log(2 / g / beta) / gain) for gain, g in gains if gain > 0)
        rounds = deadline + sum(math.ceil(25_000 / period) for period in periods) + (0.05 + 2 * beta) * 50_000
        bounds.append(steady + 1.5 * rounds if deadline <= 25_000 else math.inf)
    assert theory.regret_bound(policy, env) == pytest.approx(min(bounds), rel=1e-5)
    assert min(bounds) < env.uniform_regret()
    padded = env.replace(means=env.means[[0, 0, 1]], breakpoints=[7, 25_000])
    assert theory.regret_bound(policy, padded) == theory.regret_bound(policy, env)
    assert theory.regret_bound(*rising(5000)) == theory.regret_bound(*rising(exploration_scale=0.0)) == math.inf


@pytest.mark.parametrize(
    ("settings", "message"), [({"engine": "lattice"}, "exact"), ({"v": 0.5}, "true v"), ({"capacity": 99}, "capacity")]
)
def test_the_bound_is_refused_where_it_is_not_proved(settings, message):
    with pytest.raises(rcpd.InputError, match=message):
        theory.regret_bound(*rising(**settings))


def test_each_change_gets_one_restart_within_its_deadline():
    env = rcpd.PiecewiseStationary([[0, 1], [6, 1], [6, -5]], [1500, 4000], 5500, rcpd.StudentT(3.0, 0.5))
    policy = rcpd.policy_for(env, "rcpd-certified", exploration_scale=6.0)
    found, result = guarantee(policy, env), rcpd.simulate(env, policy, 0, 32)
    assert result.regret.mean() < found.regret < math.inf

    def timely(result):
        return np.mean((result.alarms == 2) & np.all((result.delays >= 0) & (result.delays < found.deadlines), axis=1))

    assert timely(result) >= 0.95
    for v in (env.v / 100, env.v * 100):  # too many restarts, and late ones
        assert timely(rcpd.simulate(env, policy.replace(detector=policy.detector.replace(v=v)), 0, 32)) < 0.5


@pytest.mark.slow
def test_so_does_a_guarded_policy_whose_advisor_plays_at_random():
    env = rcpd.PiecewiseStationary([[0, 1], [6, 1], [6, -5]], [1500, 4000], 5500, rcpd.StudentT(3.0, 0.5))
    policy = rcpd.policy_for(env, "rcpd-guarded", exploration_scale=6.0, advisor="uniform")
    found, result = guarantee(policy, env), rcpd.simulate(env, policy, 0, 32)
    assert result.regret.mean() < theory.regret_bound(policy.replace(trust=0.0), env) < found.regret < math.inf
    assert np.mean((result.alarms == 2) & np.all((result.delays >= 0) & (result.delays < found.deadlines), 1)) >= 0.95
    blind = policy.replace(guard=policy.guard.replace(detector=policy.detector.replace(v=100 * env.v)))
    assert np.mean(np.all(rcpd.simulate(env, blind, 0, 32).delays % 9999 < found.deadlines, axis=1)) < 0.5
