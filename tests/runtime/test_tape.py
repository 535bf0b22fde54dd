"""The rule that makes `select_state` safe: what a dead slot holds never matters, and a step writes no other."""

import chex
import jax
import numpy as np
import pytest

import rcpd_jax as rcpd
from rcpd_jax.runtime.tape import History, is_tape, select_state
from tests.helpers import mostly_slow, shifting
from tests.test_protocols import ALL_DETECTORS, ALL_POLICIES

XS = shifting(0, (150,))
KINDS = {f"policy {label}": request for label, request in ALL_POLICIES.items()}
KINDS |= {f"detector {label}": request for label, request in ALL_DETECTORS.items()}


def changed_by_dropped_steps(start, step):
    """The outputs of a plain run, and of one that starts on used tapes and drops a wild step before each real one."""

    def run(state, drops):
        def advance(state, item):
            t, x = item
            wild = select_state(True, state, step(state, t + 1, x - 50)[0])
            return step(jax.tree.map(lambda a, b: jax.numpy.where(drops, a, b), wild, state), t, x)

        return jax.lax.scan(advance, state, (np.arange(len(XS)), XS))

    run = jax.jit(run)
    used, plain = run(start, False)
    return plain, run(select_state(True, start, used), True)[1]


@pytest.mark.parametrize("label", mostly_slow(KINDS, "policy sw-ucb", "detector ranks", "detector catoni"))
def test_a_dropped_step_and_a_restart_leave_no_trace(label):
    name, settings = KINDS[label]
    if label.startswith("policy"):
        part = rcpd.make_policy(name, 3, 40, **settings)  # short, so that the tapes fill and wrap

        def step(state, t, x):
            return part.update(state, t % 3, x)[0], part.select(state, jax.random.key(t))
    else:
        part = rcpd.make_detector(name, **settings | ({"capacity": 60} if name == "catoni" else {}))

        def step(state, t, x):
            return part.step(state, x)

    if not any(map(is_tape, jax.tree.leaves(part.init(), is_leaf=is_tape))):
        pytest.skip("it has no tape")
    chex.assert_trees_all_equal(*changed_by_dropped_steps(part.init(), step))


def test_the_check_catches_a_step_that_writes_to_a_live_slot():
    def step(history, t, x):
        return history._replace(tape=history.tape.write(x, 0)), history.tape.read(0)

    assert not np.array_equal(*changed_by_dropped_steps(History.empty(4), step))
