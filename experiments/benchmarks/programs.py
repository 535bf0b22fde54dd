"""The programs that run on a device: `simulate`'s for each policy, `vmap(scan(step))` for each detector, `Agent`'s."""

import inspect
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh

import rcpd_jax as rcpd
from rcpd_jax.detectors.table import DETECTORS
from rcpd_jax.live import choosing, learning
from rcpd_jax.policies.table import POLICIES
from rcpd_jax.simulation.driver import POINTS
from rcpd_jax.simulation.groups import Cell, Cells
from rcpd_jax.simulation.launch import run_sharded
from rcpd_jax.simulation.trial import curve_times

HORIZON = 1500
PROVED = ("rcpd-guarded", "rcpd-certified")
ROWS = learning.MOST_ROWS  # in a batch of an `Agent`
Program = Callable[
    [Mesh, int], tuple[Callable[..., Any], tuple[Any, ...]]
]  # for some lanes, a function and its arguments
SETTINGS: dict[str, dict[str, Any]] = {
    "catoni": {"v": 1.0, "horizon": HORIZON},
    "catoni-sr": {"v": 1.0, "horizon": HORIZON},
    "bernstein": {"low": -4.0, "high": 4.0},
    "two-halves": {"window": 100, "threshold": 50.0},
    "cusum": {"threshold": 15.0},
}


def _with_lattice(names: Any, takers: tuple[str, ...]) -> dict[str, tuple[str, dict[str, Any]]]:
    lattice = {f"{name}:engine=lattice": (name, {"engine": "lattice"}) for name in takers}
    return lattice | {name: (name, {}) for name in names}


def policies() -> dict[str, Program]:
    """On `paper-gaussian`."""
    env, key = rcpd.make_scenario("paper-gaussian", HORIZON), jax.random.key(0)

    def program(name: str, settings: dict[str, Any]) -> Program:
        def on(mesh: Mesh, lanes: int) -> Any:
            cells = Cells(Cell(env, rcpd.policy_for(env, name, **settings)), curve_times(HORIZON, POINTS))
            blocks = Cell(None, None, None), np.arange(lanes, dtype=np.int32).reshape(mesh.size, -1)
            arguments = jax.tree.map(np.asarray, (cells, blocks, jax.random.key_data(key)))
            return lambda *arguments: run_sharded(*arguments, mesh, jax.random.key_impl(key)), arguments

        return on

    return {label: program(*x) for label, x in _with_lattice(POLICIES, (*PROVED, "catoni-ucb", "rcpd-paper")).items()}


def detectors() -> dict[str, Program]:
    def alarms(detector: Any, streams: Any) -> Any:
        return jax.vmap(lambda xs: jax.lax.scan(detector.step, detector.init(), xs)[1].alarm)(streams)

    def program(name: str, settings: dict[str, Any]) -> Program:
        detector = rcpd.make_detector(name, **SETTINGS.get(name, {}), **settings)
        return lambda _, lanes: (alarms, (detector, np.zeros((lanes, HORIZON), np.float32)))

    return {label: program(*x) for label, x in _with_lattice(DETECTORS, ("catoni", "catoni-sr")).items()}


def agents() -> dict[str, Program]:
    """What an `Agent` calls to choose and to learn. An agent is one lane, whatever number is asked for."""
    env, key = rcpd.make_scenario("paper-gaussian", HORIZON), jax.random.key_data(jax.random.key(0))

    # Unwrapped, they lose the compiler's options for a CPU, which is the back end where there is no GPU.
    def select(policy: Any, state: Any, key: Any, available: Any) -> Any:
        arguments = policy, state, jax.random.wrap_key_data(key), available
        if choosing.states_chances(policy):
            return inspect.unwrap(choosing.stated)(*arguments)
        return choosing.select(*arguments, ROWS)

    def calls(policy: Any) -> dict[str, Program]:
        mask, rows = np.ones(policy.n_arms, bool), (np.zeros(ROWS, np.int32), np.zeros(ROWS, np.float32))
        return {
            "select": lambda *_: (select, (policy, policy.init(), key, mask)),
            "update": lambda *_: (inspect.unwrap(learning.update), (policy, policy.init(), *rows)),
        }

    return {
        f"Agent({label}).{method}": program
        for label, (name, settings) in _with_lattice(("rcpd", *PROVED), PROVED).items()
        for method, program in calls(rcpd.policy_for(env, name, **settings)).items()
    }
