import jax
import jax.numpy as jnp
import numpy as np
import pytest

import rcpd_jax as rcpd
from rcpd_jax.runtime.batching import rare_cond
from rcpd_jax.runtime.tape import History, Tape


@pytest.mark.parametrize("path", ["cpu", "accelerator"])
def test_rarely_equals_where_with_operands_on_different_axes(path):
    rng = np.random.default_rng(0)
    flags, tapes, offsets = rng.random((2, 3, 4)) < 0.4, rng.random((2, 4, 5)), rng.random(3)

    def lane(flag, data, offset):
        return rare_cond(flag, lambda tape, x: tape.read(2) + x, jnp.float32(-1), Tape(data), offset)

    with rcpd.execution_path(path):
        found = jax.jit(jax.vmap(jax.vmap(jax.vmap(lane, (0, 0, None)), (0, None, 0)), (0, 0, None)))(
            flags, tapes, offsets
        )
    np.testing.assert_allclose(found, np.where(flags, tapes[:, None, :, 2] + offsets[None, :, None], -1), rtol=1e-6)


def test_only_flagged_lanes_run_on_the_cpu_path():
    visited = []

    def branch(x):
        jax.debug.callback(lambda x: visited.append(int(x)), x)
        return x

    with rcpd.execution_path("cpu"):
        jax.vmap(lambda x: rare_cond((x % 32 == 31) | (x % 33 == 0), branch, jnp.int32(0), x))(
            jnp.arange(100)
        ).block_until_ready()
    jax.effects_barrier()
    assert sorted(visited) == [0, 31, 33, 63, 66, 95, 99]


def test_history_forgets_the_oldest():
    history = jax.lax.scan(lambda h, x: (h.push(x), None), History.empty(5), jnp.arange(13.0))[0]
    assert history.back(jnp.arange(5, 0, -1)).tolist() == [8, 9, 10, 11, 12]
