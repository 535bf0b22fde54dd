"""Every policy and detector, held to the same protocol."""

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.sharding import NamedSharding, PartitionSpec

import rcpd_jax as rcpd
from rcpd_jax import legacy
from rcpd_jax.detectors.table import DETECTORS
from rcpd_jax.policies.table import POLICIES
from tests.helpers import mostly_slow, shifting

NEEDED = {
    "bernstein": {"low": 0.0, "high": 4.0, "gamma": 0.05},
    "two-halves": {"window": 8, "threshold": 9.0},
    "cusum": {"threshold": 15.0, "warm_up": 5},
    "glr": {"sigma": 2.0},
}
ALL_POLICIES = {name: (name, {}) for name in POLICIES | legacy.retired("policies")}
ALL_POLICIES |= {f"robust-ucb-{name}": ("robust-ucb", {"estimator": name}) for name in ("truncated", "catoni")}
ALL_POLICIES |= {f"{x}-lattice": (x, {"engine": "lattice"}) for x in ("catoni-ucb", "rcpd-certified", "rcpd-paper")}
QUICK_POLICIES = ("rcpd", "rcpd-paper", "catoni-ucb-lattice", "sw-ucb", "thompson", "glr-klucb")
ALL_DETECTORS = {name: (name, NEEDED.get(name, {})) for name in DETECTORS | legacy.retired("detectors")}
ALL_DETECTORS["catoni-bisection"] = ("catoni", {"horizon": 30, "engine": "bisection"})
ALL_DETECTORS["catoni-lattice"] = ("catoni", {"engine": "lattice"})
ALL_DETECTORS["catoni-aging"] = ("catoni", {"horizon": 20, "schedule": rcpd.PowerLaw(2.0)})

# Both lanes get the same 120 samples. The first has ten bad ones in the middle, and the second at the end.
CLEAN, BAD = shifting(0, (120,)), [np.nan, np.inf, -np.inf, np.nan, np.nan] * 2
LANES = np.array([[*CLEAN[:50], *BAD, *CLEAN[50:]], [*CLEAN, *BAD]])
GOOD = np.isfinite(LANES)
# The arms that are available after each number of good rewards. A row with none stands for all.
MASKS = np.random.default_rng(0).random((121, 3)) < 0.55


def assert_keeps_its_form(step, state):
    after = jax.eval_shape(step, state)
    chex.assert_trees_all_equal_shapes_and_dtypes(state, after)


def assert_can_be_donated(state):
    buffers = [leaf.unsafe_buffer_pointer() for leaf in jax.tree.leaves(state) if leaf.size]
    assert len(set(buffers)) == len(buffers)


def varying(tree):
    return jax.lax.pcast(tree, "lanes", to="varying")


def on_lanes(run, component):
    """`run` on each lane, inside shard_map with its checks on. Its settings are not marked as varying."""
    mesh, lanes = jax.make_mesh((1,), ("lanes",)), PartitionSpec("lanes")
    sharded = jax.shard_map(jax.vmap(run), mesh=mesh, in_specs=(PartitionSpec(), lanes), out_specs=lanes)
    found = jax.jit(sharded)(rcpd.stack([component, component]), jax.device_put(LANES, NamedSharding(mesh, lanes)))
    return jax.tree.map(np.asarray, found)


def assert_lanes_agree(skipped, *outputs):
    np.testing.assert_array_equal(skipped, ~GOOD)
    for output in outputs:
        np.testing.assert_array_equal(output[0][GOOD[0]], output[1][GOOD[1]])


@pytest.mark.parametrize("label", mostly_slow(ALL_POLICIES, *QUICK_POLICIES))
def test_policy(label):
    name, settings = ALL_POLICIES[label]
    policy = rcpd.make_policy(name, 3, 60, **settings)  # and it is run for twice that horizon
    with pytest.raises(AttributeError):
        policy.n_arms = 4
    with jax.enable_x64(True):
        assert_keeps_its_form(lambda state: policy.update(state, 1, 2)[0], jax.eval_shape(policy.init))
    assert_can_be_donated(policy.init())
    unmasked = jax.eval_shape(policy.select, policy.init(), jax.random.key(0))
    assert (unmasked.shape, unmasked.dtype) == ((), np.int32)

    def run(policy, rewards):
        def step(carry, reward):
            state, t = carry
            choice = policy.select(state, jax.random.key(t), available=jnp.asarray(MASKS)[t])
            state, info = policy.update(state, t % 3, reward)  # not the arm that it chose
            return (state, t + ~info.skipped), (choice, info)

        return jax.lax.scan(step, varying((policy.init(), jnp.int32(0))), rewards)

    (state, _), (choices, info) = on_lanes(run, policy)
    assert (choices.dtype, info.alarm.dtype) == (np.int32, bool)
    assert set(np.unique(choices)) <= {0, 1, 2}
    allowed = MASKS | ~MASKS.any(axis=1, keepdims=True)
    assert allowed[np.arange(120), choices[1, :120]].all()
    assert_lanes_agree(info.skipped, choices, info.alarm)
    assert not any(np.isnan(leaf).any() for leaf in jax.tree.leaves(state))


@pytest.mark.parametrize("label", ALL_DETECTORS)
def test_detector(label):
    name, settings = ALL_DETECTORS[label]
    detector = rcpd.make_detector(name, **settings)
    with jax.enable_x64(True):
        assert_keeps_its_form(lambda state: detector.step(state, 1)[0], jax.eval_shape(detector.init))
    assert_can_be_donated(detector.init())

    def run(detector, xs):
        return jax.lax.scan(detector.step, varying(detector.init()), xs)

    state, info = on_lanes(run, detector)
    assert (info.alarm.dtype, info.since_change.dtype) == (bool, np.int32)
    assert_lanes_agree(info.skipped, info.alarm, info.since_change)
    assert info.alarm.any()
    assert not info.alarm[:, :40].any()
    np.testing.assert_array_equal(info.since_change > 0, info.alarm)
    assert not any(np.isnan(leaf).any() for leaf in jax.tree.leaves(state))


def assert_traces_under_a_mesh(make, step):
    """Built under the caller's mesh, and then mapped over unsharded data, or sharded for accelerators."""
    lanes = PartitionSpec("lanes")
    with jax.set_mesh(jax.make_mesh((1,), ("lanes",))):
        component = make()
        plain = jax.vmap(lambda x: step(component, component.init(), x).alarm)
        sharded = jax.vmap(lambda x: step(component, varying(component.init()), x).alarm)
        assert jax.eval_shape(plain, CLEAN).shape == CLEAN.shape
        with rcpd.execution_path("accelerator"):
            found = jax.eval_shape(jax.shard_map(sharded, out_specs=lanes), jax.device_put(CLEAN, lanes))
        assert found.shape == CLEAN.shape


@pytest.mark.parametrize("label", mostly_slow(ALL_POLICIES, "catoni-ucb", "sw-ucb"))
def test_policy_under_a_mesh(label):
    name, settings = ALL_POLICIES[label]
    assert_traces_under_a_mesh(
        lambda: rcpd.make_policy(name, 3, 60, **settings),
        lambda policy, state, x: policy.update(state, policy.select(state, jax.random.key(0)), x)[1],
    )


@pytest.mark.parametrize("label", mostly_slow(ALL_DETECTORS, "self-scaled"))
def test_detector_under_a_mesh(label):
    name, settings = ALL_DETECTORS[label]
    assert_traces_under_a_mesh(
        lambda: rcpd.make_detector(name, **settings), lambda detector, state, x: detector.step(state, x)[1]
    )


def test_an_arm_that_does_not_exist_is_skipped():
    policy = rcpd.make_policy("ucb", 3, 10)
    for arm in (-1, 3, np.nan, -0.5):
        state, info = policy.update(policy.init(), arm, 1.0)
        assert info.skipped
        chex.assert_trees_all_equal(state, policy.init())


def test_the_first_state_can_be_donated():
    policy = rcpd.make_policy("rcpd", 3, 10)
    assert jax.jit(policy.update, donate_argnums=0)(state := policy.init(), 0, 1.0)[0].rounds == 1
    assert state.rounds.is_deleted()


@pytest.mark.parametrize("arm", [-1, 3])
def test_an_arm_that_does_not_exist_earns_nothing(arm):
    class Stray(rcpd.Policy):
        def init(self):
            return ()

        def select(self, state, key):
            return jnp.int32(arm)

        def observe(self, state, arm, reward):
            return state, False

    game = rcpd.Simulation(rcpd.make_scenario("paper-gaussian"), Stray(3))
    record = game.step(game.init(), jax.random.key(0))[1]
    assert np.isnan([record.reward, record.regret]).all()
