import functools
import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import rcpd_jax as rcpd
from rcpd_jax.policies.baselines.beta_thompson import draw_beta
from rcpd_jax.policies.baselines.klucb import kl_upper_bound
from tests.reference import bounded_baselines as plain

T, CHANGES, LOW, HIGH = 300, 2, -2.0, 6.0
WINDOW = int(2 * math.sqrt(T * math.log(T) / CHANGES))
GLR = (3, (3 * CHANGES * T) ** -0.5, 0.05 * math.sqrt(3 * CHANGES * math.log(T) / T))
GAMMA = math.sqrt(3 * (CHANGES * math.log(3 * T) + math.e) / ((math.e - 1) * T))
BETA = jax.jit(draw_beta)
CASES = {
    "klucb": ({}, lambda: plain.KLUCB(3)),
    "sw-klucb": ({"changes": CHANGES}, lambda: plain.KLUCB(3, WINDOW)),
    "glr-klucb": ({"changes": CHANGES}, lambda: plain.GLRKLUCB(*GLR, restart_all=False)),
    "glr-klucb:all": ({"changes": CHANGES, "restart": "all"}, lambda: plain.GLRKLUCB(*GLR, restart_all=True)),
    "exp3s": ({"changes": CHANGES}, lambda: plain.Exp3S(3, GAMMA, 1 / T, lambda key: jax.random.exponential(key, 3))),
    "sw-thompson": ({"changes": CHANGES}, lambda: plain.Thompson(3, BETA, WINDOW)),
    "ads-thompson": ({}, lambda: plain.ADSThompson(3, BETA, 0.001, T)),
}
SLOW = ("sw-thompson", "glr-klucb:all")  # the others already cover their parts


def problem(seed):
    """Twice the horizon of clicks, fractions and values out of range, with some arms away in a fifth of the rounds."""
    rng = np.random.default_rng(seed)
    means = np.repeat([[0.9, 0.5, 0.2], [0.05, 0.4, 0.2], [0.1, 0.02, 0.95], [0.8, 0.3, 0.05]], T // 2, axis=0)
    clicks = rng.random(means.shape) < means
    units = np.where(rng.random(means.shape) < 0.5, clicks, rng.normal(means, 0.2))
    return units, (rng.random(means.shape) < 0.5) | (rng.random((2 * T, 1)) < 0.8)


@jax.jit
def play(policy, table, masks, keys):
    def step(state, item):
        row, mask, key = item
        arm = policy.select(state, key, mask)
        state, info = policy.update(state, arm, row[arm])
        return state, (arm, info.alarm)

    return jax.lax.scan(step, policy.init(), (table, masks, keys))[1]


def assert_follows(reference, units, masks, keys, arms, alarms):
    for row, mask, key, arm, alarm in zip(units, masks, keys, np.asarray(arms), np.asarray(alarms), strict=True):
        indices = np.where(mask | ~mask.any(), reference.indices(key), -np.inf)
        assert indices[arm] >= indices.max() - 1e-5
        assert alarm == reference.update(arm, np.clip(row[arm], 0, 1))


@pytest.mark.parametrize(
    "label", [pytest.param(label, marks=pytest.mark.slow) if label in SLOW else label for label in CASES]
)
def test_plays_as_the_plain_version_does(label):
    (settings, reference), name = CASES[label], label.partition(":")[0]
    policy = rcpd.make_policy(name, 3, T, low=LOW, high=HIGH, **settings)
    (units, masks), keys = problem(0), np.asarray(jax.random.split(jax.random.PRNGKey(0), 2 * T))
    arms, alarms = play(policy, LOW + (HIGH - LOW) * units, masks, keys)
    assert_follows(reference(), units, masks, keys, arms, alarms)
    assert (np.sum(alarms) >= 2) == (name in ("glr-klucb", "ads-thompson"))


@pytest.mark.slow
@pytest.mark.parametrize("path", ["cpu", "accelerator"])
def test_adaptive_windows_shrink_lane_by_lane_and_keep_at_most_the_horizon(path):
    units, masks = map(np.array, zip(*map(problem, range(4)), strict=True))
    keys = np.asarray(jax.random.split(jax.random.PRNGKey(1), (4, 2 * T)))
    policy = rcpd.make_policy("ads-thompson", 3, 20, delta=0.05)
    with rcpd.execution_path(path):
        played = jax.vmap(functools.partial(play, policy))(units, masks, keys)
    for lane in zip(units, masks, keys, *played, strict=True):
        assert_follows(plain.ADSThompson(3, BETA, 0.05, 20), *lane)


def test_the_upper_bound_is_exact_from_one_pull_to_a_billion():
    edge = np.logspace(-7, -0.3, 30)
    means, levels = np.float32(np.meshgrid([0, *edge, *(1 - edge), 1], [0, *np.logspace(-8, 1.4, 60)]))
    wanted = plain.kl_upper_bound(means.astype(float), levels.astype(float))
    np.testing.assert_allclose(jax.jit(kl_upper_bound)(means, levels), wanted, atol=1e-6)


@pytest.mark.slow
def test_beta_draws_have_the_beta_law():
    shapes = np.array([[1, 1], [1, 40], [2.5, 1.2], [300, 700], [2e4, 1e6], [1e8, 1e8]])
    a, b = np.repeat(shapes.T[:, :, None], 5000, axis=2)
    for draws, shape in zip(np.asarray(BETA(jax.random.key(0), a, b), float), shapes, strict=True):
        assert stats.kstest(draws, stats.beta(*shape).cdf).pvalue > 0.001
        assert stats.kstest(draws, stats.beta(1.2 * shape[0], shape[1]).cdf).pvalue < 0.001  # a wrong shape does show


@pytest.mark.parametrize("name", [*(label for label in CASES if ":" not in label), "adar-ucb"])
def test_states_share_no_buffer_and_masks_are_checked(name):
    policy = rcpd.make_policy(name, 3, 1)
    leaves = jax.tree.leaves(policy.init())
    assert len({leaf.unsafe_buffer_pointer() for leaf in leaves}) == len(leaves)
    with pytest.raises(rcpd.InputError, match="each of the 3 arms"):
        policy.select(policy.init(), jax.random.key(0), jnp.ones(2, bool))


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("klucb", {"low": 1.0}, "high must be above low"),
        ("klucb", {"low": "none"}, "low must be a finite number"),
        ("sw-klucb", {"window": 0.5}, "window must be from 1"),
        ("sw-thompson", {"changes": -1}, "changes must be"),
        ("glr-klucb", {"restart": "local"}, "Choices: all, arm"),
        ("glr-klucb", {"delta": 2}, "delta must be a probability"),
        ("exp3s", {"exploration_rate": 0}, "exploration_rate must be"),
        ("ads-thompson", {"delta": 0}, "delta must be a probability"),
    ],
)
def test_bad_settings_are_named(name, settings, message):
    with pytest.raises(rcpd.InputError, match=message):
        rcpd.make_policy(name, 3, T, **settings)


@pytest.mark.slow
@pytest.mark.parametrize(("scenario", "published"), [("standard-1", 74), ("standard-2", 113), ("standard-4", 99)])
def test_glr_klucb_reaches_its_published_regret(scenario, published):
    env = rcpd.make_scenario(scenario)
    assert rcpd.simulate(env, rcpd.policy_for(env, "glr-klucb"), 0, 300).regret.mean() < 1.15 * published
