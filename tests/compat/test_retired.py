"""`rcpd-learned` and `rcpd-index`."""

import chex
import jax
import numpy as np
import pytest
from scipy import integrate, stats

import rcpd_jax as rcpd
from rcpd_jax.compat.names import INDEX_PARTS
from rcpd_jax.compat.noise_model import Shape
from rcpd_jax.policies.table import POLICIES
from rcpd_jax.runtime.settings import settings_of
from tests.helpers import indices, play, reward_table, scan

POLICY = rcpd.make_policy("rcpd-learned", 3, 1000)
many = jax.jit(jax.vmap(play, (None, 0)))
TABLES = np.stack([reward_table(seed, 1000) for seed in range(16)])


def share_of_best(arms):
    return (np.mean(arms[:, 50:500] == 0) + np.mean(arms[:, 550:] == 2)) / 2


def test_it_is_told_nothing_about_the_scenario():
    env = rcpd.make_scenario("paper-pareto")
    chex.assert_trees_all_equal(rcpd.policy_for(env, "rcpd-learned"), rcpd.make_policy("rcpd-learned", 3, 1500))


@pytest.mark.slow
def test_rcpd_with_an_old_setting_is_the_index_policy_and_says_so():
    index = rcpd.make_policy("rcpd-index", 3, 1000, **{"prior.drift": 5.0})
    for settings in ({"prior.drift": 5.0}, {"prior": index.prior}):
        with pytest.warns(UserWarning, match="prior.* is a setting of rcpd-index") as caught:
            given = rcpd.make_policy("rcpd", 3, 1000, **settings)
        assert caught[0].filename == __file__
        chex.assert_trees_all_equal(given, index)
    assert share_of_best(many(given, TABLES)[0]) > 0.9


def test_the_old_settings_are_apart_from_those_of_rcpd(monkeypatch):
    assert not {key.partition(".")[0] for key in settings_of(POLICIES["rcpd"])} & set(INDEX_PARTS)
    monkeypatch.setitem(POLICIES, "rcpd", POLICIES["thompson"])
    with pytest.raises(rcpd.InputError, match=r"sigma is a setting of rcpd, but prior\.drift is one of rcpd-index"):
        rcpd.make_policy("rcpd", 3, 1000, sigma=2.0, **{"prior.drift": 5.0})


def test_the_command_line_warns_in_one_line(cli):
    status, _, err = cli("sweep", "--policy", "rcpd", "--grid", "prior.drift=1,2", "--trials", 0)
    warning, error = err.splitlines()
    assert warning.startswith("Warning: prior.drift is a setting of rcpd-index")
    assert (status, error.startswith("Error: trials")) == (2, True)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["rcpd-learned", "rcpd-index"])
def test_with_the_best_arm_away_it_settles_on_the_next(name):
    policy = rcpd.make_policy(name, 3, 1000)

    def step(state, item):
        t, row = item
        arm = policy.select(state, jax.random.key(t), (np.arange(3) > 0) | (t < 100))
        return policy.update(state, arm, row[arm])[0], arm

    arms = jax.vmap(lambda rows: jax.lax.scan(step, policy.init(), (np.arange(500), rows))[1])(TABLES[:, :500])
    assert np.mean(arms[:, 100:] == 1) > 0.9


@pytest.mark.parametrize(("factor", "constant"), [(1, 0), (1000, 1e9), (1e-12, 0), (1e20, -1e21)])
@pytest.mark.slow
def test_it_follows_a_change_in_any_unit(factor, constant):
    arms, alarms = many(POLICY, factor * TABLES + constant)
    assert share_of_best(arms) > 0.9
    assert alarms[:, 500:520].any(axis=1).mean() >= 0.75  # it may leave the fallen arm before it is sure


@pytest.mark.slow
def test_the_wrong_rewards_show_in_the_shares():
    assert share_of_best(many(POLICY, -TABLES)[0]) < 0.5
    steady = np.stack([reward_table(seed, 1000, jump=0.0) for seed in range(16)])
    assert many(POLICY, steady)[1][:, 500:520].any(axis=1).mean() < 0.25


@pytest.mark.slow
def test_huge_outliers_do_no_lasting_harm():
    tables = TABLES.copy()
    for lane in range(16):
        tables[lane, (lane // 2) ** 2] = 1e30 * (-1) ** lane
    assert share_of_best(many(POLICY, tables)[0]) > 0.85


@pytest.mark.slow
def test_constant_and_binary_rewards():
    assert np.mean(many(POLICY, np.broadcast_to([1.0, 3.0, 2.0], TABLES.shape))[0] == 1) > 0.95
    assert set(np.unique(many(POLICY, 0 * TABLES)[0])) == {0, 1, 2}
    coins = np.random.default_rng(0).random(TABLES.shape) < [0.05, 0.1, 0.35]
    assert np.mean(many(POLICY, 1.0 * coins)[0] == 2) > 0.8


@pytest.mark.parametrize(
    "policy", [POLICY, rcpd.make_policy("rcpd-index", 3, 1000)], ids=["rcpd-learned", "rcpd-index"]
)
@pytest.mark.slow
def test_it_still_learns_after_hundreds_of_equal_rewards(policy):
    coins = (np.random.default_rng(0).random(TABLES.shape) < [0.05, 0.1, 0.6]) & (np.arange(1000) >= 600)[:, None]
    assert np.mean(many(policy, 1.0 * coins)[0][:, 700:] == 2) > 0.8


@pytest.mark.slow
def test_it_ranks_skewed_arms_by_mean_and_not_by_median():
    result = rcpd.simulate(rcpd.make_scenario("skewed"), rcpd.make_policy("rcpd-learned", 3, 10000), 0, 32, points=2)
    first, second = np.diff(result.regret_curve, prepend=0)
    assert second < 0.7 * first
    assert second < 0.3 * 0.3 * 5000  # the arm with the best median loses 0.3 a round


def test_the_noise_model_is_a_density_and_a_t_when_symmetric():
    symmetric, skewed = Shape(1.0, 0.0, 0.25, 0.25), Shape(1.0, 0.6, 0.05, 0.7)
    xs = np.linspace(-8, 8, 9)
    np.testing.assert_allclose(symmetric.fit(xs, 1e-9)[0], stats.t(4).logpdf(xs), atol=0.01)
    grid = np.sinh(np.linspace(-12, 12, 20001))
    assert integrate.trapezoid(np.exp(skewed.fit(grid, 1e-9)[0]), grid) == pytest.approx(1, abs=0.01)


def test_soft_restarts_as_a_detector_of_their_own():
    xs = 50 + np.random.default_rng(0).standard_t(2, 900) + 5 * (np.arange(900) >= 600)
    info = scan(rcpd.make_detector("level-filter"), xs)
    (alarm,) = indices(info.alarm)
    assert alarm < 615
    assert abs(alarm + 1 - info.since_change[alarm] - 600) <= 1


def test_certified_with_a_setting_of_robust_ucb_has_that_inside():
    env = rcpd.make_scenario("paper-pareto")
    inner = rcpd.policy_for(env, "rcpd-certified", estimator="truncated").inner
    chex.assert_trees_all_equal(inner, rcpd.policy_for(env, "robust-ucb", estimator="truncated"))
    chex.assert_trees_all_equal(
        *(rcpd.policy_for(env, "rcpd-certified", **x) for x in ({}, {"bonus": None, "u": None}))
    )
