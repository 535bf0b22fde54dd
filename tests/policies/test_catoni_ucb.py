"""catoni-ucb, and the guarantees of rcpd-certified."""

import math

import jax
import numpy as np
import pytest

import rcpd_jax as rcpd
from tests.helpers import play, reward_table
from tests.reference import bandits, catoni, catoni_ucb

ROUNDS = 240
POWER_LAW = rcpd.PowerLaw(1.0, 0.4)


@jax.jit
def indices_along(policy, arms, rewards):
    def step(state, item):
        state = policy.update(state, *item)[0]
        return state, policy.indices(state)

    return jax.lax.scan(step, policy.init(), (arms, rewards))[1]


@pytest.mark.parametrize(("epsilon", "schedule"), [(1.0, None), (0.4, None), (0.7, POWER_LAW)])
def test_the_indices_equal_the_reference_and_follow_the_exact_bound(epsilon, schedule, float64):
    plain = catoni_ucb.on_ladder(3, 0.5, epsilon, ROUNDS)
    if schedule:
        plain = catoni_ucb.CatoniUCB(3, 0.5, epsilon, [np.arange(1, ROUNDS + 1) ** -0.4])
    arms = np.append([0, 1, 2], np.random.default_rng(0).choice(3, ROUNDS - 3, p=[0.7, 0.25, 0.05]))
    rewards = reward_table(0, ROUNDS, jump=1.0)[np.arange(ROUNDS), arms]
    rewards[[2, 150]] = 1e30, -1e6
    found = indices_along(
        rcpd.make_policy("catoni-ucb", 3, ROUNDS, v=0.5, epsilon=epsilon, schedule=schedule), arms, rewards
    )
    slack = []
    for arm, reward, indices in zip(arms, rewards, np.asarray(found), strict=True):
        plain.update(arm, reward)
        if plain.t > 3:
            np.testing.assert_allclose(indices[:2], [plain.index(0), plain.index(1)], atol=1e-9)
            bounds, places = [plain.exact_bound(0, rung) for rung in range(len(plain.lambdas))], plain.marks[0][0]
            slack.append((indices[0] - np.array([bounds[plain.rungs[0]], min(bounds)])) / (places[1] - places[0]))
    over_its_rung, over_the_best = np.transpose(slack)
    assert np.quantile(over_its_rung, 0.02) > -1e-6
    assert np.median(over_its_rung) < 1
    assert np.median(over_the_best) < 2
    assert plain.bisections
    assert abs(found[-1, 2]) < 1e29  # it gets over the absurd reward


def test_the_certified_preset_matches_a_plain_loop(x64):
    policy = rcpd.make_policy("rcpd-certified", 3, ROUNDS, v=0.5, epsilon=0.8, exploration_scale=0.9)
    plain = bandits.Algorithm1(
        3,
        lambda: catoni_ucb.on_ladder(3, 0.5, 0.8, ROUNDS),
        catoni.on_ladder(0.5, 0.8, 0.05 / ROUNDS, ROUNDS),
        lambda j: 0.9 * math.sqrt((j + 1) * 3 * math.log(ROUNDS) / ROUNDS),
    )
    arms, alarms = bandits.play(plain, table := reward_table(2, ROUNDS))
    np.testing.assert_array_equal(play(policy, table), (arms, alarms))
    assert alarms.any()


def test_a_schedule_too_short_for_the_index_serves_the_detector_alone():
    policy = rcpd.make_policy("rcpd-certified", 3, 100, schedule=np.linspace(1, 0.1, 20), capacity=20)
    assert (policy.inner.schedule, policy.detector.schedule.values.shape) == (None, (20,))


@pytest.mark.parametrize(
    "noise",
    [
        rcpd.Gaussian(),
        *(pytest.param(noise, marks=pytest.mark.slow) for noise in (rcpd.Pareto(1.0, 0.5), rcpd.TwoPoint(4.0))),
    ],
)
def test_steady_runs_keep_to_the_bounds(noise):
    env = rcpd.PiecewiseStationary([[0.0, 3.0]], [], 2000, noise)
    policy = rcpd.policy_for(env, "rcpd-certified")
    result = rcpd.simulate(env, policy, 0, 48)
    assert np.mean(result.alarms > 0) <= rcpd.theory.false_alarm_bound(policy) == pytest.approx(0.05)
    inner, whole = (rcpd.theory.steady_regret_bound(each, env.means[0]) for each in (policy.inner, policy))
    assert result.regret.mean() < inner < whole < env.uniform_regret()
    jumpy = policy.replace(detector=policy.detector.replace(v=env.v / 100))  # a v that is too small does show
    assert np.mean(rcpd.simulate(env, jumpy, 0, 48).alarms > 0) > 0.5


def test_the_regret_bound_equals_a_plain_search():
    horizon, gap, p, c = 3000, 2.0, 1.6, catoni.constant_for(0.6, "tight")
    rungs = np.array([rung for rung, _ in catoni.ladder(1.0, 0.6, 1 / horizon, horizon)])

    def enough(k):
        rung = min(rungs, key=lambda rung: math.expm1(c * rung**p + math.log(horizon) / 2 / k) / rung)
        xs = np.linspace(0, max(gap - math.expm1(c * rung**p + math.log(horizon) / k) / rung / 2, 0), 400)
        return k * np.max(rung * xs - c * rung**p * (1 + (1 + xs) ** p)) >= 3 * math.log(horizon)

    pulls = 2 * max(k for k in range(1, horizon) if not enough(k)) + 2
    wanted = gap * (pulls + sum(min(1, 1.02 * len(rungs) / t) for t in range(1, horizon + 1)))
    policy = rcpd.make_policy("catoni-ucb", 2, horizon, epsilon=0.6)
    assert rcpd.theory.steady_regret_bound(policy, [1.0, 1.0 + gap]) == pytest.approx(wanted)
    with pytest.raises(rcpd.InputError, match="catoni-ucb"):
        rcpd.theory.steady_regret_bound(rcpd.make_policy("rcpd-paper", 2, 100), [0, 1])
