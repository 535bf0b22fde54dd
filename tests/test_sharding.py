"""Two devices, in a process of its own. tests/test_protocols.py holds every component to shard_map's types."""

import os
import subprocess
import sys

import jax
import numpy as np
import pytest
from jax.sharding import NamedSharding, PartitionSpec

import rcpd_jax as rcpd
from tests.helpers import play, scan, shifting

XS = shifting(0, (4, 150)).astype(np.float32)
RUNS = {
    "catoni": lambda xs: scan(rcpd.CatoniFCS(horizon=150), xs).alarm,
    "self-scaled": lambda xs: scan(rcpd.SelfScaledFCS(), xs).alarm,
    "rcpd-certified": lambda xs: play(rcpd.make_policy("rcpd-certified", 2, 150), xs[:, None] * np.array([[1, -1]]))[1],
}


def compare(name):
    run, lanes = jax.vmap(RUNS[name]), PartitionSpec("lanes")
    wanted, mesh = np.asarray(jax.jit(run)(XS)), jax.make_mesh((2,), ("lanes",))
    assert wanted.any(axis=1).all()
    with jax.set_mesh(mesh):
        xs = jax.device_put(XS, NamedSharding(mesh, lanes))
        np.testing.assert_array_equal(jax.jit(jax.shard_map(run, out_specs=lanes))(xs), wanted)
        np.testing.assert_array_equal(jax.jit(jax.sharding.auto_axes(run, out_sharding=lanes))(xs), wanted)


@pytest.mark.parametrize("name", ["catoni", *(pytest.param(name, marks=pytest.mark.slow) for name in list(RUNS)[1:])])
def test_shard_map_and_explicit_axes_equal_plain_vmap(name):
    code = f"from tests.test_sharding import compare; compare({name!r})"
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | {"JAX_NUM_CPU_DEVICES": "2"}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
