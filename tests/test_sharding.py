"""Meshes, with two devices in a process of their own. tests/test_protocols.py holds every component to them."""

import os
import subprocess
import sys

import jax
import numpy as np
import pytest
from jax.sharding import NamedSharding, PartitionSpec

import rcpd_jax as rcpd
from tests.helpers import mostly_slow, play, scan, shifting

XS = shifting(0, (4, 150)).astype(np.float32)
RUNS = {
    "catoni": lambda xs: scan(rcpd.CatoniFCS(horizon=150), xs).alarm,
    "self-scaled": lambda xs: scan(rcpd.SelfScaledFCS(), xs).alarm,
    "rcpd-certified": lambda xs: play(rcpd.make_policy("rcpd-certified", 2, 150), xs[:, None] * np.array([[1, -1]]))[1],
}
SMOOTH = {
    "mean": lambda xs, v: rcpd.catoni_mean(xs, 0.5 * v),
    "interval": lambda xs, v: rcpd.catoni_interval(xs, v=v)[0],
    "sequence": lambda xs, v: rcpd.catoni_sequence(xs, v=v)[1][-1],
    "delay": lambda xs, v: rcpd.smooth_delay(rcpd.CatoniFCS(v, horizon=40), xs, 20, 1.0),
}


def compare(name):
    run, lanes = jax.vmap(RUNS[name]), PartitionSpec("lanes")
    wanted, mesh = np.asarray(jax.jit(run)(XS)), jax.make_mesh((2,), ("lanes",))
    assert wanted.any(axis=1).all()
    with jax.set_mesh(mesh):
        xs = jax.device_put(XS, NamedSharding(mesh, lanes))
        np.testing.assert_array_equal(jax.jit(jax.shard_map(run, out_specs=lanes))(xs), wanted)
        np.testing.assert_array_equal(jax.jit(jax.sharding.auto_axes(run, out_sharding=lanes))(xs), wanted)


def simulate_under_a_mesh():
    env = rcpd.make_scenario("paper-gaussian", 60)
    wanted = rcpd.simulate(env, rcpd.policy_for(env, "sw-ucb"), 0, 4).regret
    with jax.set_mesh(jax.make_mesh((2,), ("lanes",))):
        np.testing.assert_array_equal(rcpd.simulate(env, rcpd.policy_for(env, "sw-ucb"), 0, 4).regret, wanted)


def on_two_devices(call):
    code = f"import tests.test_sharding as tests; tests.{call}"
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | {"JAX_NUM_CPU_DEVICES": "2"}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", mostly_slow(RUNS, "catoni"))
def test_shard_map_and_explicit_axes_equal_plain_vmap(name):
    on_two_devices(f"compare({name!r})")


@pytest.mark.slow
def test_simulate_takes_no_notice_of_the_callers_mesh():
    on_two_devices("simulate_under_a_mesh()")


@pytest.mark.parametrize("name", mostly_slow(SMOOTH, "mean"))
def test_gradients_through_shard_map_equal_plain_ones(name):
    run, lanes = jax.vmap(SMOOTH[name], (0, None)), PartitionSpec("lanes")

    def gradients(run, xs):
        return jax.jit(jax.grad(lambda xs, v: run(xs, v).sum(), (0, 1)))(xs, 1.0)

    wanted = gradients(run, XS[:, 30:70])
    with jax.set_mesh(jax.make_mesh((1,), ("lanes",))):
        sharded = jax.shard_map(run, in_specs=(lanes, PartitionSpec()), out_specs=lanes)
        found = gradients(sharded, jax.device_put(XS[:, 30:70], lanes))
    for ours, plain in zip(found, wanted, strict=True):
        assert np.any(plain)
        np.testing.assert_allclose(ours, plain, rtol=1e-3, atol=1e-5)
