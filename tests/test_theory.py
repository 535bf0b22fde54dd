import math
import re
import tracemalloc
import warnings

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import rcpd_jax as rcpd
from rcpd_jax import theory
from rcpd_jax.errors import SettingsWarning
from rcpd_jax.theory import tables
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


def plain_learning_bound(lambdas, gap):
    """B at v = ε = 1 and a trust of 0, from every count, and whether each count is enough. C is 1/2."""
    counts, level = np.arange(1, lambdas.shape[1] + 1), math.log(lambdas.shape[1])
    means, drifts = np.cumsum([lambdas, lambdas**2 / 2], axis=2) / counts
    rungs = np.argmin(np.expm1(drifts + level / 2 / counts) / means, axis=0)
    means, drifts = means[rungs, counts - 1], drifts[rungs, counts - 1]
    x = np.minimum(means / drifts / 2 - 1, gap - np.expm1(drifts + level / counts) / means / 2).clip(0)
    enough = counts * (means * x - drifts * (1 + (1 + x) ** 2)) >= 3 * level
    return gap * (2 * counts[~enough].max() + 2 + np.minimum(1, 1.02 * len(lambdas) / counts).sum()), enough


@pytest.mark.filterwarnings("ignore:The regret bound")
def test_the_largest_count_that_is_not_enough_is_found_even_after_ones_that_are(float64):
    rng, relapses = np.random.default_rng(0), 0
    for horizon in [2, 200_000, *[3000] * 60]:
        rungs = np.array([rung for rung, _ in catoni.ladder(1, 1, 1 / horizon, horizon)])
        factors, gap = rng.lognormal(0, 1, len(rungs)), rng.lognormal(0.5, 1)
        wanted, enough = plain_learning_bound(np.outer(factors * rungs, np.ones(horizon)), gap)
        policy = rcpd.make_policy("catoni-ucb", 2, horizon, v=1.0, schedule=rcpd.Ladder(horizon, factors))
        assert theory.steady_regret_bound(policy, [0, gap]) == pytest.approx(wanted, rel=1e-9)
        relapses += np.any(enough[:-1] & ~enough[1:])
    assert relapses


def test_a_schedule_that_ages_is_summed_across_chunks(monkeypatch, float64):
    monkeypatch.setattr(tables, "CHUNK", 50)
    policy = rcpd.make_policy("catoni-ucb", 2, 3000, v=1.0, schedule=rcpd.PowerLaw(1.0))
    wanted, _ = plain_learning_bound(np.arange(1, 3001)[None] ** -0.5, 2.0)
    assert theory.steady_regret_bound(policy, [0, 2]) == pytest.approx(wanted)
    flat, constant = (theory.regret_bound(*rising(schedule=x)) for x in (rcpd.PowerLaw(0.2, 0.0), 0.2))
    assert flat == pytest.approx(constant)


def test_the_longest_horizon_needs_no_long_table(monkeypatch):
    policy, env = rising(10**9)
    tracemalloc.start()
    bounds = theory.steady_regret_bound(policy, [0, 1.5]), theory.regret_bound(policy, env)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 0 < bounds[0] < bounds[1] < 1e8 and peak < 5e7
    monkeypatch.setattr("psutil.virtual_memory", lambda: type("Memory", (), {"available": 2**30}))
    with pytest.raises(rcpd.InputError, match="Use a Ladder"):
        theory.regret_bound(*rising(10**9, schedule=rcpd.PowerLaw(1.0)))


def steady_share(name, horizon, **settings):
    """The bound, as a share of the worst regret."""
    return theory.steady_regret_bound(rcpd.make_policy(name, 2, horizon, v=1.0, **settings), [0, 0.5]) / (horizon / 2)


@pytest.mark.parametrize(
    "share",
    [
        lambda horizon: steady_share("catoni-ucb", horizon),
        lambda horizon: steady_share("rcpd-guarded", horizon, advisor="uniform", false_alarm=0.3),
        lambda horizon: steady_share("rcpd-certified", horizon, schedule=0.1),
        lambda horizon: theory.regret_bound(*rising(horizon, exploration_scale=0.1)) / (1.5 * horizon),
    ],
)
def test_an_empty_bound_warns_and_names_a_horizon_that_works(share):
    with pytest.warns(SettingsWarning, match="says nothing") as caught:
        assert share(500) > 1
    assert [warning.filename for warning in caught] == [__file__]
    horizon = int(re.search(r"about ([\d,]+),", str(caught[0].message))[1].replace(",", ""))
    with warnings.catch_warnings(action="error"):
        assert share(horizon) < 1
    with pytest.warns(SettingsWarning, match="says nothing"):
        assert share(int(0.85 * horizon)) > 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"exploration_scale": 0.0}, "no longer horizon helps, up to 1,000,000,000"),
        ({"schedule": np.full(500, 0.2)}, "up to a horizon of 500 in vain.*500 lambdas"),
    ],
)
def test_the_warning_says_when_no_horizon_works(settings, message):
    with pytest.warns(SettingsWarning, match=message):
        assert theory.regret_bound(*rising(500, **settings)) == math.inf


class Thirds(rcpd.Schedule):
    """Three rungs that spend `spent` times gamma, and at least `floor`."""

    spent: float = 1.0
    floor: float = 0.0
    ageless = True

    def lambdas(self, length, v, epsilon, gamma):
        return jnp.array([[1.0] * length, [0.3] * length, [0.1] * length])

    def thresholds(self, gamma):
        return jnp.full(3, jnp.log(6 / jnp.maximum(self.spent * gamma, self.floor)))


class NoLogarithm(Thirds):
    def thresholds(self, gamma):
        return jnp.full(3, gamma / 3)


BOUNDS = [
    lambda policy, _: theory.false_alarm_bound(policy),
    lambda policy, _: theory.steady_regret_bound(policy, [0, 1.5]),
    theory.regret_bound,
]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*thresholds spends")
@pytest.mark.parametrize("bound", BOUNDS)
def test_thresholds_that_overspend_get_no_bound(bound):
    assert 0 < bound(*rising(schedule=Thirds())) < math.inf
    for schedule in (NoLogarithm(), Thirds(1.01), Thirds(math.nan), Thirds(floor=1e-5)):  # gamma is 1e-6
        with pytest.raises(rcpd.InputError, match=r"thresholds spends.*ln\(2/γⱼ\)"):
            bound(*rising(schedule=schedule))


def test_they_warn_when_a_detector_is_built_from_numbers_that_can_be_seen():
    def build(spent):
        return rcpd.CatoniFCS(v=1.0, horizon=50, schedule=Thirds(spent)).schedule.spent

    for seen in (build, jax.grad(build), jax.jit(lambda _: build(2.0))):
        with pytest.warns(SettingsWarning, match="Thirds.thresholds spends"):
            seen(2.0)
    with warnings.catch_warnings(action="error"):
        assert build(1.0) == jax.grad(build)(1.0) == jax.jit(build)(1.0) == jax.vmap(build)(jnp.ones(1)) == 1


@pytest.mark.parametrize("bound", BOUNDS)
def test_a_policy_that_measures_the_noise_gets_no_bound(bound):
    policy = rcpd.make_policy("rcpd-guarded", 2, 50_000, v="auto", advisor="uniform")
    with pytest.raises(rcpd.InputError, match=r"no proof.*true v"):
        bound(policy, rising()[1])


@pytest.mark.parametrize(
    ("settings", "message"), [({"engine": "lattice"}, "exact"), ({"v": 0.5}, "true v"), ({"capacity": 99}, "capacity")]
)
def test_the_bound_is_refused_where_it_is_not_proved(settings, message):
    with pytest.raises(rcpd.InputError, match=message):
        theory.regret_bound(*rising(**settings))


@pytest.mark.slow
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
