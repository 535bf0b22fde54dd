"""The gradient of a smoothed regret.

In one trial, regret is a step function of a policy's settings. Its mean over settings θ + s·z, with z standard
normal, is smooth in θ, and z·(R(θ + s·z) − R(θ − s·z))/2s is an unbiased estimate of that mean's gradient.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.flatten_util import ravel_pytree

from rcpd_jax.numerics.derivatives import without_derivative
from rcpd_jax.policies.validation import check_single
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import Scalar, as_float, as_key, is_traced
from rcpd_jax.simulation.game import Simulation
from rcpd_jax.simulation.variants import Variants, regrets_of

_NUDGE_STREAM = np.uint32(2**32 - 2)  # no trial has this number
_COPIES = 12  # of each trial's parameters that may be in memory at once
_ADVICE = "Give parameters that are free of bounds, and let `build` apply jnp.exp, jax.nn.sigmoid or jax.nn.softmax."


class RegretGradient(NamedTuple):
    regret: Array  # the smoothed regret
    gradient: Any
    error: Any  # the standard error of each number in `gradient`


def regret_gradient(
    env: Any, build: Callable[[Any], Any], parameters: Any, key: Array | int, trials: int = 4096, spread: Scalar = 0.25
) -> RegretGradient:
    """The gradient of a *smoothed* regret: the mean regret when each parameter has normal noise of size `spread`.

    The regret itself has no gradient, since arms are discrete. Trials come in pairs, which meet the same rewards and
    move the parameters in opposite ways. They run on every device, so call `use_all_cores` first on a CPU. Later
    calls reuse the compiled program.

    Args:
      env: an environment, or a stack of them, over which the regret is averaged.
      build: a function from `parameters` to a policy, which `vmap` must be able to trace.
      parameters: a pytree of numbers that are free of bounds, such as logarithms and logits.
      key: a JAX random key, or an integer seed. Give a new one at each step of an optimiser.
      trials: the number of runs, two to a pair.
      spread: the noise's standard deviation. A larger one gives a smoother regret, and smaller errors.

    Returns:
      The smoothed `regret`, its `gradient`, and that gradient's standard `error`. The last two are shaped like
      `parameters`.

    Raises:
      InputError: if the noise takes a setting out of its range. Under `jit` no value can be checked.
    """
    checks.whole(4, trials=trials)
    checks.positive(spread=spread)
    if np.ndim(spread) or not callable(build):
        raise checks.InputError("spread must be one number, and build a function from the parameters to a policy.")
    for leaf in jax.tree.leaves(parameters):
        checks.finite(**{"Each parameter": leaf})
    message = "regret_gradient can't be differentiated, since arms are discrete. Use the `gradient` that it returns."
    env, parameters, spread = without_derivative((env, jax.tree.map(as_float, parameters), spread), message)
    centre, unravel = ravel_pytree(parameters)
    checks.whole(**{"The number of parameters": centre.size})
    checks.fits_in_memory(f"A gradient from {trials:,} trials", 4 * _COPIES * trials * centre.size, "Run fewer.")
    check_single("What `build` returns", policy := build(parameters))
    Simulation(env, policy)  # which checks that they fit each other
    envs = np.shape(env.breakpoints)[:-1]
    if len(envs) > 1:
        raise checks.InputError("regret_gradient takes a stack of environments with one leading axis. Flatten it.")

    key, pairs = as_key(key), trials // 2
    nudge_key, order_key = jax.random.split(jax.random.fold_in(key, _NUDGE_STREAM))
    nudges = jax.random.normal(nudge_key, (pairs, centre.size), centre.dtype)
    points = centre[None] + spread * jnp.concatenate([nudges, -nudges])
    numbers, order = jnp.tile(jnp.arange(pairs, dtype=jnp.int32), 2), jax.random.permutation(order_key, max((1, *envs)))
    leaves = _moved_leaves(lambda point: build(unravel(point)), points)
    variants = Variants(leaves, order[numbers % len(order)], numbers)
    up, down = regrets = regrets_of(env, policy, variants, key).reshape(2, pairs)
    if not is_traced(regrets) and not np.isfinite(regrets).all():
        raise checks.InputError(f"The policy chose an arm that doesn't exist once its parameters moved. {_ADVICE}")

    estimates = nudges * ((up - down) / (2 * spread))[:, None]
    error = estimates.std(axis=0, ddof=1) / pairs**0.5
    return RegretGradient(regrets.mean(), unravel(estimates.mean(axis=0)), unravel(error))


def _moved_leaves(build: Callable[[Array], Any], points: Array) -> list[Array | None]:
    """The policy's leaves at each point, with None for those that don't depend on it."""

    def leaves_at(point: Array) -> list[Array | None]:
        return [leaf if is_traced(leaf) else None for leaf in jax.tree.leaves(build(point))]

    try:
        with checks.on_batches_too():
            leaves = jax.vmap(leaves_at)(points)
        if not is_traced(leaves) and any(np.isnan(leaf).any() for leaf in jax.tree.leaves(leaves)):
            raise checks.InputError("It became NaN.")
    except checks.InputError as error:
        raise checks.InputError(f"`build` failed once the parameters moved. {error} {_ADVICE}") from None
    except (jax.errors.ConcretizationTypeError, jax.errors.TracerArrayConversionError) as error:
        raise checks.InputError(
            "`build` needs the value of a parameter, which vmap hides. Use jax.numpy in it, and no float(), int(), "
            "math or `if` on a parameter."
        ) from error
    return leaves
