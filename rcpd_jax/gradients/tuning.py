"""Tuning a lambda schedule with optax, on simulated data. The guarantee is untouched: it holds for any schedule."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from rcpd_jax.catoni.detector import CatoniFCS
from rcpd_jax.catoni.sequence import Window
from rcpd_jax.gradients.delay import smooth_delay
from rcpd_jax.gradients.families import FAMILIES, check_horizon
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import as_float, as_key

OBJECTIVES = ("delay", "width")
CHECK_EVERY = 5
SAMPLE_BYTES = 5000  # about the most that a gradient needs for each sample


class Tuned(NamedTuple):
    detector: CatoniFCS  # with the best schedule
    losses: list[float]  # on held-out streams: at the start, and at each check
    diverged: bool


def tune_schedule(
    detector: CatoniFCS,
    noises: Sequence[Any],
    shifts: Sequence[float] = (1.0,),
    *,
    family: str = "ladder",
    objective: str = "delay",
    change: int | None = None,
    steps: int = 40,
    batch: int = 4,
    optimizer: Any = None,
    key: Array | int = 0,
    progress: Callable[[int], None] | None = None,
) -> Tuned:
    """Find a schedule for a detector by gradient descent, on made-up streams as long as its horizon.

    Args:
      detector: a `CatoniFCS` or a `CatoniSR`. Its v, epsilon, gamma and constant stay as they are.
      noises: a list of noise families, such as `[Gaussian()]`. Each stream has one of them.
      shifts: sizes of change. Each stream has one of them, up or down.
      family: "ladder", "power-law" or "free".
      objective: the geometric mean over those cases of the smooth "delay", or of the interval's "width" after 1/16, 1/4
        and all of the horizon.
      change: the index of the shift. The default is 0.6 of the horizon.
      steps: the number of steps of the optimiser.
      batch: streams in a step, rounded up to cover each case equally.
      optimizer: any optax optimiser, `optax.lbfgs` included. The default is Adam with a falling rate.
      key: a JAX random key, or an integer seed.
      progress: called with the number of steps finished.

    Returns:
      The `detector` with the schedule that did best on held-out streams, the `losses` on those, and whether the run
      `diverged`. If the loss or the schedule stops being finite, the run ends there.
    """
    import optax  # slow to import

    _check(detector, noises, shifts, family, objective, steps, batch)
    change = int(0.6 * detector.horizon) if change is None else change
    checks.require("change", change, lambda t: (t >= 1) & (t < detector.horizon), "an index inside the horizon")
    parameters, schedule_of = FAMILIES[family](detector)
    detector = detector.replace(engine=None, capacity=None, schedule=None)
    shifts = shifts if objective == "delay" else (0.0,)
    repeats = -(-batch // (len(noises) * len(shifts)))
    optimizer = optimizer or optax.adam(optax.linear_schedule(0.2, 0.03, steps), b1=0.7)

    @jax.jit
    def streams(key: Array) -> Array:
        """With axes (case, repeat, sample)."""
        jumps = np.multiply.outer(np.outer(shifts, (-1) ** np.arange(repeats)), np.arange(detector.horizon) >= change)
        return jnp.concatenate([noise.sample(jax.random.fold_in(key, n), jumps) for n, noise in enumerate(noises)])

    def cost(tuned: CatoniFCS, xs: Array) -> Array:
        if objective == "delay":
            return smooth_delay(tuned, xs, change, 0.05 * min(shifts))[None] + 1
        counts = np.maximum(detector.horizon // np.array([16, 4, 1]), 1)
        lower, upper = jax.vmap(lambda count: tuned.sequence().interval(Window(xs, count)))(counts)
        return upper - lower

    @jax.jit
    def loss(parameters: Any, xs: Array) -> Array:
        costs = jax.vmap(jax.vmap(cost, (None, 0)), (None, 0))(detector.replace(schedule=schedule_of(parameters)), xs)
        return jnp.log(costs.mean(axis=1)).mean()

    with_gradient = jax.jit(jax.value_and_grad(loss))

    @jax.jit
    def stepped(parameters: Any, state: Any, value: Array, gradient: Any, xs: Array) -> tuple[Any, Any]:
        for_line_search = {"value": value, "grad": gradient, "value_fn": lambda parameters: loss(parameters, xs)}
        updates, state = optax.with_extra_args_support(optimizer).update(gradient, state, parameters, **for_line_search)
        return optax.apply_updates(parameters, updates), state

    held_out_key, key = jax.random.split(as_key(key))
    held_out = [streams(jax.random.fold_in(held_out_key, n)) for n in range(2)]

    def check(parameters: Any) -> float:
        return float(np.exp(np.mean([with_gradient(parameters, xs)[0] for xs in held_out])))

    best, losses, state, diverged = schedule_of(parameters), [check(parameters)], optimizer.init(parameters), False
    for step in range(1, steps + 1):
        value, gradient = with_gradient(parameters, xs := streams(jax.random.fold_in(key, step)))
        parameters, state = stepped(parameters, state, value, gradient, xs)
        try:
            checks.finite(loss=value)
            schedule = schedule_of(parameters)  # refuses lambdas and shares that have overflowed or vanished
            if step % CHECK_EVERY == 0 or step == steps:
                checks.finite(loss=(held := check(parameters)))
                best = schedule if held < min(losses) else best
                losses.append(held)
        except checks.InputError:
            diverged = True
            break
        if progress:
            progress(step)
    return Tuned(detector.replace(schedule=jax.tree.map(as_float, best)), losses, diverged)


def _check(detector: Any, noises: Any, shifts: Any, family: str, objective: str, steps: int, batch: int) -> None:
    if not isinstance(detector, CatoniFCS):
        raise checks.InputError(f"Schedules belong to CatoniFCS and CatoniSR, not {type(detector).__name__}.")
    checks.one_of("schedule family", family, FAMILIES)
    checks.one_of("objective", objective, OBJECTIVES)
    checks.whole(steps=steps, batch=batch, **{"The number of noises": len(noises), "The number of shifts": len(shifts)})
    checks.positive(shifts=shifts)
    check_horizon(family if objective == "delay" else "ladder", detector.horizon)  # a width costs linear time
    checks.fits_in_memory("A batch", SAMPLE_BYTES * batch * detector.horizon, "Give a smaller one.")
    for noise in noises:
        if (moment := float(noise.moment(detector.epsilon))) > 1.001 * detector.v:
            raise checks.InputError(
                f"{type(noise).__name__} noise has a moment of {moment:.4g} at epsilon = {detector.epsilon:g}, over "
                f"v = {detector.v:g}. Give a larger v or a smaller epsilon."
            )
