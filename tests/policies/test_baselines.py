import math

import jax
import numpy as np
import pytest

import rcpd_jax as rcpd
from tests.helpers import play, reward_table
from tests.reference import bandits, baselines

T, CHANGES = 400, 4
TABLE = reward_table(0, T, jump=3.0)
WINDOW, DISCOUNT = int(2 * math.sqrt(T * math.log(T) / CHANGES)), 1 - math.sqrt(CHANGES / T) / 4


def plain_ucb():
    return bandits.Stationary(3, baselines.ucb_index)


def draws(sample):
    """The random numbers that a policy gets from the keys of `play`, one row a round."""
    return iter(np.asarray(jax.vmap(lambda key: sample(key, (3,)))(jax.random.split(jax.random.key(0), T))))


class Randomised:
    """Hands the round's random numbers to a plain policy."""

    def __init__(self, sample, make):
        self.rows, self.row = draws(sample), None
        self.plain = make(lambda: self.row)
        self.update = self.plain.update

    def select(self):
        self.row = next(self.rows)
        return self.plain.select()


def thompson(discount):
    def make(row):
        return baselines.Weighted(3, lambda age: discount**age, lambda mean, n, t: mean + row() / np.sqrt(n))

    return Randomised(jax.random.normal, make)


def mr_ape():
    def make(row):
        def index(xs, t):
            arm = [list(xs) == seen for seen in plain.rewards].index(True)
            beta = 2 * math.log(max(T / (3 * len(xs)), 1)) / len(xs) ** (0.5 / 1.5)
            return baselines.mr_ape_estimate(xs, 2, 0.5) + 2 * beta * row()[arm]

        plain = bandits.Stationary(3, index)
        return plain

    return Randomised(jax.random.uniform, make)


class Oracle(bandits.Stationary):
    t = 0

    def update(self, arm, reward):
        super().update(arm, reward)
        self.t += 1
        if self.t == 200:
            self.rewards = [[], [], []]
        return self.t == 201


CASES = {
    "ucb": ({}, lambda: bandits.Stationary(3, baselines.ucb_index)),
    "sw-ucb": (
        {"changes": CHANGES},
        lambda: baselines.Weighted(
            3, lambda age: 1.0 * (age < WINDOW), lambda mean, n, t: mean + np.sqrt(0.6 * math.log(min(t, WINDOW)) / n)
        ),
    ),
    "d-ucb": (
        {"changes": CHANGES},
        lambda: baselines.Weighted(
            3, lambda age: DISCOUNT**age, lambda mean, n, t: mean + 2 * np.sqrt(0.6 * math.log(n.sum()) / n)
        ),
    ),
    "m-ucb": (
        {"changes": CHANGES},
        lambda: bandits.Algorithm1(
            3, plain_ucb, baselines.two_halves(80, math.sqrt(80 * math.log(6 * T**2) / 2)), lambda _: 0.1
        ),
    ),
    "cusum-ucb": (
        {"changes": CHANGES, "exploration_rate": 0.0},
        lambda: bandits.Algorithm1(
            3, plain_ucb, baselines.cusum(math.log(T / CHANGES), 0.1, 100), lambda _: 0, restart_all=False
        ),
    ),
    "glr-ucb": (
        {},
        lambda: bandits.Algorithm1(
            3, plain_ucb, baselines.glr(1, T**-0.5), lambda j: 0.1 * math.sqrt((j + 1) * 3 * math.log(T) / T)
        ),
    ),
    "thompson": ({}, lambda: thompson(1.0)),
    "discounted-thompson": ({"changes": CHANGES}, lambda: thompson(DISCOUNT)),
    "mr-ape": ({"c": 2.0, "epsilon": 0.5}, mr_ape),
    "oracle-restart": ({"breakpoints": [200]}, lambda: Oracle(3, baselines.ucb_index)),
}


@pytest.mark.parametrize("name", CASES)
def test_each_baseline_matches_a_plain_loop_arm_for_arm(name):
    settings, make = CASES[name]
    arms, alarms = bandits.play(make(), TABLE)
    np.testing.assert_array_equal(play(rcpd.make_policy(name, 3, T, **settings), TABLE), (arms, alarms))
    assert alarms.any() == (name in ("m-ucb", "cusum-ucb", "glr-ucb", "oracle-restart"))


def test_random_play_has_its_rates():
    arms, _ = play(rcpd.make_policy("uniform", 3, 6000), np.zeros((6000, 3)))
    np.testing.assert_allclose(np.bincount(arms) / 6000, 1 / 3, atol=0.02)
    exploration = rcpd.make_policy("cusum-ucb", 3, T, changes=CHANGES).exploration
    forced = jax.vmap(lambda key: exploration.forced_arm(3, 0, 0, key))(jax.random.split(jax.random.key(0), 30000))
    rate = math.sqrt(CHANGES / T * math.log(T / CHANGES))
    np.testing.assert_allclose(np.bincount(forced) / 30000, [rate / 3] * 3 + [1 - rate], atol=0.007)


def test_any_detector_pairs_with_any_inner_policy():
    policy = rcpd.RobustCPDUCB(
        3, rcpd.RobustUCB(3, T, bonus=0.2), rcpd.make_detector("glr"), rcpd.CyclicExploration(0.1), restart="arm"
    )
    index = bandits.robust_index("median-of-means", 1.0, 1.0, 0.2)
    plain = bandits.Algorithm1(
        3, lambda: bandits.Stationary(3, index), baselines.glr(1, 0.01), lambda _: 0.1, restart_all=False
    )
    np.testing.assert_array_equal(play(policy, TABLE), bandits.play(plain, TABLE))
    with pytest.raises(rcpd.InputError, match="can't forget one arm"):
        policy.replace(inner=rcpd.make_policy("sw-ucb", 3, T))


def test_a_window_as_long_as_its_buffer_keeps_sliding():
    plain = baselines.Weighted(
        3, lambda age: 1.0 * (age < 30), lambda mean, n, t: mean + np.sqrt(0.6 * math.log(min(t, 30)) / n)
    )
    np.testing.assert_array_equal(play(rcpd.make_policy("sw-ucb", 3, 30, window=30), TABLE), bandits.play(plain, TABLE))
