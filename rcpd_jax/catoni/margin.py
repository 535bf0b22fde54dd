"""How near the Catoni detector is to an alarm, as a differentiable function.

The largest lower bound so far belongs to one window and one rung. A search without gradients finds
which, and the implicit function theorem then differentiates that one bound.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from rcpd_jax.catoni.bets import Bets
from rcpd_jax.catoni.detector import CatoniFCS
from rcpd_jax.catoni.joining import SUMMED
from rcpd_jax.catoni.sequence import falling_root
from rcpd_jax.catoni.validity import if_valid
from rcpd_jax.numerics.derivatives import differentiable_root
from rcpd_jax.numerics.estimators import live_samples
from rcpd_jax.protocols.detector import as_stream
from rcpd_jax.runtime import checks, loops
from rcpd_jax.runtime.batching import rare_cond
from rcpd_jax.runtime.pytree import Frozen, as_float, compiled, static
from rcpd_jax.runtime.tape import select_state

ROOTS_AT_ONCE = 50


class Bound(NamedTuple):
    value: Array
    rung: Array
    start: Array
    length: Array


class Windows(Frozen):
    """The windows of a stream, of up to `width` samples."""

    xs: Array  # padded with `width` zeros at each end
    bets: Bets
    levels: Array
    ageless: bool = static()

    @classmethod
    def of(cls, detector: CatoniFCS, xs: Array) -> "Windows":
        unlimited = detector.ageless and detector.engine != "bisection"
        bets = detector.bets(width := len(xs) if unlimited else min(detector.sequence().horizon, len(xs)))
        return (SummedWindows if bets.join == SUMMED else cls)(jnp.pad(xs, width), bets, bets.levels, detector.ageless)

    @property
    def width(self) -> int:
        return self.bets.lambdas.shape[1]

    def _from(self, start: Array) -> Array:
        return lax.dynamic_slice_in_dim(self.xs, start + self.width, self.width)

    def excess(self, bound: Bound, m: Array) -> Array:
        """How far one window's sum at m is over its level. Its lower bound is the root."""
        terms = self.bets.phi(self.bets.lambdas[bound.rung] * (self._from(bound.start) - m))
        return terms.sum(where=jnp.arange(self.width) < bound.length) - self.levels[bound.rung, bound.length - 1]

    def roots(self, bounds: Bound) -> Array:
        """The values of some bounds, with their gradients. They go in batches, to keep the memory linear."""
        root = jax.checkpoint(lambda bound: differentiable_root(lambda m: self.excess(bound, m), bound.value))
        return lax.map(root, bounds, batch_size=ROOTS_AT_ONCE)

    def ending_at(self, end: Array, m: Array) -> Array:
        """`excess` for each rung and each length of a window that ends at `end`."""
        excess = self.bets.windows(self._from(end + 1 - self.width)[::-1] - m, self.ageless)
        return jnp.where(jnp.arange(self.width)[None] <= end, excess, -jnp.inf)

    def strongest(self, end: Array, m: Array) -> tuple[Bound, Array]:
        """The window ending at `end` that rejects m the most, and whether it does reject it."""
        excess = self.ending_at(end, m)
        rung, age = (index.astype(jnp.int32) for index in jnp.unravel_index(excess.argmax(), excess.shape))
        return Bound(m, rung, end - age, age + 1), excess.max() > 0

    def raise_bound(self, end: Array, bound: Bound, window: Bound) -> Bound:
        """Move to the root of the strongest window until none rejects it. Each move is a strict rise."""

        def move(carry: tuple[Bound, Bound, Array]) -> tuple[Bound, Bound, Array]:
            bound, window, _ = carry
            root = falling_root(lambda m: self.excess(window, m))
            following, rejects = self.strongest(end, root)
            same = (following.rung == window.rung) & (following.length == window.length)
            rose = root > bound.value
            return select_state(rose, window._replace(value=root), bound), following, rose & rejects & ~same

        return loops.while_loop(lambda carry: carry[2], move, (bound, window, jnp.bool_(True)))[0]


class SummedWindows(Windows):
    """For summed evidence, a bound belongs to all the windows that end at one sample. Its `start` is that sample."""

    def excess(self, bound: Bound, m: Array) -> Array:
        return SUMMED.total(self.ending_at(bound.start, m))

    def strongest(self, end: Array, m: Array) -> tuple[Bound, Array]:
        bound = Bound(m, jnp.int32(0), end, jnp.int32(1))
        return bound, self.excess(bound, m) > 0


def _lower_bounds(windows: Windows, length: int) -> Array:
    """The largest lower bound over all windows that end by each index."""
    frozen = lax.stop_gradient(windows)

    def step(bound: Bound, end: Array) -> tuple[Bound, Bound]:
        window, rejects = frozen.strongest(end, bound.value)
        bound = rare_cond(rejects, Windows.raise_bound, bound, frozen, end, bound, window)
        return bound, bound

    nothing = Bound(as_float(-jnp.inf), jnp.int32(0), jnp.int32(0), jnp.int32(1))
    bounds = loops.scan(step, nothing, jnp.arange(length, dtype=jnp.int32))[1]
    return windows.roots(bounds)


def check_detector(detector: object) -> None:
    if not isinstance(detector, CatoniFCS):
        raise checks.InputError(f"The margin is defined for CatoniFCS and CatoniSR, not {type(detector).__name__}.")


def packed(xs: ArrayLike) -> tuple[Array, Array]:
    """A stream with its finite samples moved to the front, and how many of them have come by each index."""
    xs, live = live_samples(xs)
    seen = jnp.cumsum(live, dtype=jnp.int32)
    return jnp.zeros_like(xs).at[jnp.where(live, seen - 1, len(xs))].set(xs, mode="drop"), seen


def detection_margin(detector: CatoniFCS, xs: ArrayLike) -> Array:
    """The largest lower bound less the smallest upper bound, after each sample.

    It is exact, and costs the square of the stream's length for a ladder, and the cube for a schedule that ages.

    Args:
      detector: a `CatoniFCS` or a `CatoniSR`. With `engine="bisection"` or a schedule that ages,
        windows are at most its capacity long.
      xs: one stream.

    Returns:
      A margin for each sample, with exact derivatives in the samples and in every number of the detector. It never
      falls, and the first alarm comes where it first exceeds 0. The lattice can alarm later than that, and so can
      the default engine past its `capacity`.
    """
    check_detector(detector)
    xs = as_stream(detector, xs)
    return if_valid(exact_margin(detector, xs), detector, xs)


@compiled
def exact_margin(detector: CatoniFCS, xs: Array) -> Array:
    xs, seen = packed(xs)
    lower_bounds = jax.vmap(lambda xs: _lower_bounds(Windows.of(detector, xs), len(xs)))
    margins = lower_bounds(jnp.stack([xs, -xs])).sum(axis=0)  # an upper bound is a mirrored lower
    return jnp.where(seen > 0, margins[seen - 1], -jnp.inf)
