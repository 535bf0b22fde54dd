"""The detector's delay as a smooth function, at about the cost of running it.

The delay depends on the margin only where that is near 0, and there both bounds are near the point at which they
meet. So it is enough to follow the evidence against a grid of candidate means about that point, and to
place each bound between the two points that enclose it. `detection_margin` is the exact version, and the test.
"""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from rcpd_jax.catoni.bets import Bets
from rcpd_jax.catoni.detector import CatoniFCS, witness_engine
from rcpd_jax.catoni.engines.aging import excesses, extended
from rcpd_jax.catoni.joining import SUMMED
from rcpd_jax.catoni.margin import Bound, Windows, check_detector, exact_margin, packed
from rcpd_jax.catoni.validity import if_valid
from rcpd_jax.numerics.derivatives import provided
from rcpd_jax.protocols.detector import as_stream
from rcpd_jax.runtime import checks, loops
from rcpd_jax.runtime.pytree import Scalar, as_float, compiled
from rcpd_jax.runtime.tape import CHUNK, select_state

POINTS = 16  # even: a bound is often the meeting point itself, and must not sit on a corner of the interpolation
SUMMED_POINTS = 32  # a sum over rungs bends more between the points than each rung does
REACH = 20  # temperatures on each side, beyond which a sample adds 0 or 1 to the delay
FINEST, COARSEST = 0.01, 0.05  # in σ: the points must be further apart than rounding, and nearer than φ's curvature


def smooth_delay(detector: CatoniFCS, xs: ArrayLike, change: ArrayLike, temperature: Scalar = 0.05) -> Array:
    """The delay of the first alarm, smoothed so that it has a gradient: Σ sigmoid(−margin/temperature).

    It takes linear time for a ladder or a constant, and quadratic time for any other schedule, by interpolating
    the margin. With `engine="bisection"` it uses the exact and far slower `detection_margin`. Otherwise a second
    derivative can be off by a few per cent.

    Args:
      detector: a `CatoniFCS` or a `CatoniSR`. The result is differentiable in its numbers and its schedule's.
      xs: one stream. Average over many with `vmap`.
      change: the index of the first sample after the change. The sum starts there.
      temperature: in the data's units. About 0.05·v^(1/p) suits a gradient.

    Returns:
      A number of samples. As the temperature falls, it tends to the first alarm's index less `change`. That is 0 after
      a false alarm, and all the remaining samples if there is no alarm.

    >>> xs = jnp.repeat(jnp.array([0.0, 3.0]), 20)
    >>> slope = jax.grad(lambda v: smooth_delay(CatoniFCS(v, horizon=40), xs, change=20, temperature=0.2))(1.0)
    >>> print(slope > 0)  # a detector that expects more noise is slower
    True
    """
    checks.positive(temperature=temperature)
    check_detector(detector)
    xs = as_stream(detector, xs)
    inside = f"an index of the stream, from 0 to {len(xs) - 1}"
    checks.require("change", change, lambda t: (t >= 0) & (t < len(xs)) & (t.ndim == 0), inside)
    delay = if_valid(_smooth_delay(detector, xs, change, temperature), detector, xs)
    in_range = (jnp.asarray(change) >= 0) & (jnp.asarray(change) < len(xs)) & (temperature > 0)
    message = f"change must be {inside}, and the temperature above 0."
    return provided(in_range, message, delay, detector, xs, temperature)


@compiled
def _smooth_delay(detector: CatoniFCS, xs: Array, change: ArrayLike, temperature: Scalar) -> Array:
    margins = exact_margin(detector, xs) if detector.engine == "bisection" else _near_margin(detector, xs, temperature)
    waiting = jax.nn.sigmoid(-jnp.maximum(margins, -1e3 * temperature) / temperature)
    return waiting.sum(where=jnp.arange(len(margins)) >= change)


def _near_margin(detector: CatoniFCS, xs: Array, temperature: Scalar) -> Array:
    """The margin after each sample, cut off where a bound is more than `REACH` temperatures from the meeting point."""
    xs, seen = packed(xs)
    engine, samples, heat = lax.stop_gradient((witness_engine(detector), xs, as_float(temperature)))
    centred = xs - engine.meeting_point(samples, seen[-1])
    fine = jnp.clip(heat, FINEST * engine.bets.scale, COARSEST * engine.bets.scale)
    points = SUMMED_POINTS if detector.join == SUMMED else POINTS
    grid = fine * jnp.sinh(as_float(np.linspace(-1, 1, points)) * jnp.arcsinh(REACH * jnp.maximum(heat / fine, 1)))
    if detector.ageless:
        lower, upper = _by_cusums(detector.bets(), centred, grid)
    elif detector.join == SUMMED:
        lower, upper = _by_sums_of_windows(detector.bets().first(len(xs)), centred, grid)
    else:
        lower, upper = _by_windows(detector, engine.bets.first(len(xs)), centred, grid)
    return jnp.where(seen > 0, (lower - upper)[seen - 1], -jnp.inf)


def _crossing(excess: Array, grid: Array) -> Array:
    """Where the line through a falling row of values, on the first axis, crosses 0. It stays within the grid."""
    gap = jnp.clip(jnp.sum(excess > 0, axis=0) - 1, 0, len(grid) - 2)
    before, after = (jnp.take_along_axis(excess, index[None], axis=0)[0] for index in (gap, gap + 1))
    inside = (before > 0) & (after <= 0)
    share = jnp.where(inside, before / jnp.where(inside, before - after, 1), as_float(before > 0))
    return grid[gap] + share * jnp.diff(grid)[gap]


def _smooth_crossing(excess: Array, grid: Array) -> Array:
    """The same for a row with no corners. A cubic through the four nearest points keeps the row's curvature."""
    over = jnp.sum(excess > 0, axis=0)
    inside, first = (over > 0) & (over < len(grid)), jnp.clip(over - 2, 0, len(grid) - 4)
    rows = [jnp.where(inside, jnp.take_along_axis(excess, first[None] + i, axis=0)[0], -i) for i in range(4)]
    # Lagrange's form, of the mean as a function of the excess.
    weights = [math.prod(rows[j] / (rows[j] - rows[i]) for j in range(4) if j != i) for i in range(4)]
    root = sum(weight * grid[first + i] for i, weight in enumerate(weights))
    between = (root >= grid[over - 1]) & (root <= grid[jnp.minimum(over, len(grid) - 1)])
    return jnp.where(inside & between, root, _crossing(excess, grid))


def _best_so_far(chunk: Callable[[Any, Array], tuple[Any, Array]], start: Any, xs: Array) -> tuple[Array, Array]:
    """The largest lower bound and the smallest upper bound so far. `chunk` gives each sample's, the upper mirrored."""
    chunks = jnp.pad(xs, (0, -len(xs) % CHUNK)).reshape(-1, CHUNK)
    # What the gradient needs of a chunk is worked out again, and so stays in the cache.
    bounds = loops.scan(jax.checkpoint(chunk), start, chunks)[1].reshape(-1, 2)[: len(xs)]
    best = lax.stop_gradient(bounds)
    records = jnp.where(best == lax.cummax(best), jnp.arange(len(xs))[:, None], 0)
    lower, mirrored = jnp.take_along_axis(bounds, lax.cummax(records), axis=0).T
    return lower, -mirrored


def _by_cusums(bets: Bets, xs: Array, grid: Array) -> tuple[Array, Array]:
    """The bounds, from one running number for each rung at each point."""

    def step(cusums: Array, steps: Array) -> tuple[Array, Array]:
        sums = cusums + steps
        return bets.join.carried(sums)[0], sums

    def chunk(cusums: Array, xs: Array) -> tuple[Array, Array]:
        rise, fall = jax.vmap(jax.vmap(bets.log_steps, (0, None)), (None, 0), 1)(xs, grid)
        steps = jnp.stack([rise, fall[:, ::-1]], axis=2)  # by sample, point, side and rung. The grid is symmetric
        cusums, sums = loops.scan(step, cusums, steps)
        excess = sums.swapaxes(0, 1) - bets.thresholds[None, None, None]
        if bets.join == SUMMED:
            return cusums, _smooth_crossing(SUMMED.total(excess, axis=-1), grid)
        return cusums, _crossing(excess, grid).max(axis=-1)  # the largest has corners, so each rung crosses by itself

    return _best_so_far(chunk, jnp.zeros((len(grid), 2, len(bets.thresholds))), xs)


def _by_sums_of_windows(bets: Bets, xs: Array, grid: Array) -> tuple[Array, Array]:
    """The same for summed evidence and a schedule that ages, from a sum for each window at each point."""
    levels = bets.levels

    @jax.checkpoint
    def step(carry: tuple[Array, Array], x: Array) -> tuple[tuple[Array, Array], Array]:
        sums, count = jax.vmap(extended, (None, 0, None, 0))(bets, carry[0], x, grid), carry[1] + 1
        low, high = jax.vmap(lambda sums: excesses(SUMMED, levels, sums, count))(sums)
        return (sums, count), jnp.stack([low, high[::-1]], axis=1)

    def chunk(carry: tuple[Array, Array], xs: Array) -> tuple[tuple[Array, Array], Array]:
        carry, excess = loops.scan(step, carry, xs)
        return carry, _smooth_crossing(excess.swapaxes(0, 1), grid)

    return _best_so_far(chunk, (jnp.zeros((len(grid), *levels.shape)), jnp.int32(0)), xs)


def _by_windows(detector: CatoniFCS, bets: Bets, xs: Array, grid: Array) -> tuple[Array, Array]:
    """The same for the largest evidence. Here the sums only pick the windows, whose roots give the gradient."""
    levels = bets.levels
    ages = jnp.arange(levels.shape[1], dtype=jnp.int32)

    def strongest(best: Bound, sums: Array, end: Array) -> Bound:
        excess = jnp.where(ages[None, None] <= end, sums - levels[None], -jnp.inf)
        gap = jnp.clip(jnp.sum(excess.max(axis=(1, 2)) > 0) - 1, 0, POINTS - 2)
        roots = _crossing(*(lax.dynamic_slice_in_dim(x, gap, 2) for x in (excess, grid)))
        rung, age = (index.astype(jnp.int32) for index in jnp.unravel_index(roots.argmax(), roots.shape))
        return select_state(roots.max() > best.value, Bound(roots.max(), rung, end - age, age + 1), best)

    def step(carry: tuple[Array, Any], sample: tuple[Array, Array]) -> tuple[tuple[Array, Any], Any]:
        (sums, (lower, mirrored)), (end, x) = carry, sample
        sums = jax.vmap(extended, (None, 0, None, 0))(bets, sums, x, grid)
        bounds = strongest(lower, sums, end), strongest(mirrored, -sums[::-1], end)
        return (sums, bounds), bounds

    nothing = Bound(grid[0], jnp.int32(0), jnp.int32(0), jnp.int32(1))
    start = jnp.zeros((POINTS, *levels.shape)), (nothing, nothing)
    found = loops.scan(step, start, (jnp.arange(len(xs), dtype=jnp.int32), lax.stop_gradient(xs)))[1]

    def with_gradient(bounds: Bound, xs: Array) -> Array:
        inside = (bounds.value > grid[0]) & (bounds.value < grid[-1])
        return jnp.where(inside, Windows.of(detector, xs).roots(bounds), bounds.value)

    return with_gradient(found[0], xs), -with_gradient(found[1], -xs)
