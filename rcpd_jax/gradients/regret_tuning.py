"""Tuning the two schedules of `rcpd-certified` for its regret. Its guarantees hold for any schedules."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from rcpd_jax.catoni.detector import CatoniFCS
from rcpd_jax.catoni.schedules import Schedule
from rcpd_jax.gradients.families import FAMILIES, check_horizon
from rcpd_jax.gradients.regret import regret_gradient
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import as_key
from rcpd_jax.simulation.game import policy_for

POLICY = "rcpd-certified"
STEPS, TRIALS = 30, 1024
Schedules = dict[str, Schedule]  # the settings `schedule` and `index_schedule`


class TunedForRegret(NamedTuple):
    detector: CatoniFCS  # that of the longest scenario, for which the schedules are sized
    start: Schedules
    tuned: Schedules
    diverged: bool


def as_index(detector: CatoniFCS) -> CatoniFCS:
    """The detector with the gamma at which the index works out its lambdas."""
    return detector.replace(gamma=1 / detector.horizon)


def tune_for_regret(
    envs: Sequence[Any],
    *,
    family: str = "ladder",
    steps: int = STEPS,
    trials: int = TRIALS,
    optimizer: Any = None,
    key: Array | int = 0,
    progress: Callable[[int], None] | None = None,
    settings: Mapping[str, Any] | None = None,
) -> TunedForRegret:
    """Lower the geometric mean of the regrets on some environments, which share each step's `trials`.

    `settings` are the policy's other ones. If a schedule stops being valid, the run ends with the last that was.
    """
    import optax  # slow to import

    checks.one_of("schedule family", family, FAMILIES)
    checks.whole(steps=steps, **{"The number of scenarios": len(envs)})
    checks.whole(4 * len(envs), **{"The number of trials in a step": trials})
    settings = settings or {}
    longest: Any = policy_for(max(envs, key=lambda env: env.horizon), POLICY, **settings)
    detector = longest.detector
    check_horizon(family, detector.horizon)
    families = {"schedule": FAMILIES[family](detector), "index_schedule": FAMILIES[family](as_index(detector))}

    def schedules(parameters: Any) -> Schedules:
        return {name: families[name].schedule(numbers) for name, numbers in parameters.items()}

    def build(env: Any, parameters: Any) -> Any:
        return policy_for(env, POLICY, **settings, **schedules(parameters))

    def log_gradient(env: Any, parameters: Any, key: Array) -> Any:
        found = regret_gradient(env, functools.partial(build, env), parameters, key, trials // len(envs))
        return jax.tree.map(lambda slope: slope / max(float(found.regret), 1e-30), found.gradient)

    parameters = {name: each.start for name, each in families.items()}
    optimizer = optimizer or optax.adam(optax.linear_schedule(0.15, 0.03, steps), b1=0.6)
    state, start, diverged = optimizer.init(parameters), schedules(parameters), False
    tuned = start
    for step, step_key in enumerate(jax.random.split(as_key(key), steps)):
        slopes = None
        try:
            slopes = [log_gradient(env, parameters, jax.random.fold_in(step_key, n)) for n, env in enumerate(envs)]
            updates, state = optimizer.update(jax.tree.map(lambda *xs: np.mean(xs, axis=0), *slopes), state, parameters)
            parameters = optax.apply_updates(parameters, updates)
            tuned = schedules(parameters)
        except checks.InputError:
            if step == 0 and slopes is None:  # the fault is in the input, and not in a step
                raise
            diverged = True
            break
        if progress:
            progress(step + 1)
    return TunedForRegret(detector, start, tuned, diverged)
