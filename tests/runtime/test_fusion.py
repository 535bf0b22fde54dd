import jax
import jax.numpy as jnp
import numpy as np
import pytest

import rcpd_jax as rcpd
from rcpd_jax.runtime import compiler
from rcpd_jax.runtime.fusion import in_one_row, materialized

ONE_DEVICE = jax.sharding.Mesh(jax.devices()[:1], "lanes")
XS = np.random.default_rng(0).normal(size=(5, 4, 3)).astype(np.float32)


@pytest.mark.parametrize("path", ["cpu", "accelerator"])
def test_the_hints_change_no_value_or_gradient(path):
    def lane(x):
        return jnp.sum(in_one_row(jnp.exp)(materialized(2 * x)))

    with rcpd.execution_path(path):
        values, gradients = jax.vmap(jax.vmap(jax.value_and_grad(lane)), 1, 1)(XS)
        outer = jax.grad(lambda xs: jax.vmap(lane)(xs).sum())(XS)
    np.testing.assert_allclose(values, np.exp(2 * XS).sum(axis=2), rtol=1e-5)
    np.testing.assert_allclose([gradients, outer], [2 * np.exp(2 * XS)] * 2, rtol=1e-5)


@pytest.mark.parametrize("path", ["cpu", "accelerator"])
def test_the_barrier_is_kept_on_every_path(path):
    """Without barriers, `rcpd` takes minutes to compile for a GPU."""
    with rcpd.execution_path(path):
        program = jax.jit(materialized).trace(XS).lower(lowering_platforms=("cuda",))
    assert "optimization_barrier" in program.as_text()


def test_one_row_takes_all_lanes_together():
    with rcpd.execution_path("cpu"):
        program = jax.jit(jax.vmap(jax.vmap(in_one_row(jnp.exp)))).lower(XS).as_text()
    assert [line.split()[-1] for line in program.splitlines() if "exponential" in line] == ["tensor<60xf32>"]


def test_a_stored_value_is_worked_out_once():
    def two_readers(keep, x):
        value = keep(jnp.floor(x))
        return value + 1, value * 3

    def floors(keep):
        program = jax.jit(two_readers, static_argnums=0).lower(keep, XS)
        return compiler.for_mesh(program, ONE_DEVICE).as_text().count(" floor(")

    assert floors(materialized) == 1 < floors(lambda value: value)


def test_a_tiny_loop_may_hold_a_stored_value():
    program = jax.jit(lambda n: jax.lax.fori_loop(0, n, lambda _, x: materialized(x + 1) * 2, 0.0)).lower(3)
    assert compiler.for_mesh(program, ONE_DEVICE)(3) == 14


def test_options_that_the_user_set_or_xla_lacks_are_left_out(monkeypatch):
    monkeypatch.setenv("XLA_FLAGS", "--xla_backend_optimization_level=0")
    options = compiler._usable(xla_backend_optimization_level=2, xla_no_such_option=1, xla_disable_hlo_passes="dce")
    assert options == {"xla_disable_hlo_passes": "dce"}
