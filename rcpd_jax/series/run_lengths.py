"""How long a detector runs before its first alarm, on simulated streams of any length."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy import special

from rcpd_jax.runtime import loops
from rcpd_jax.runtime.batching import on_accelerator_path
from rcpd_jax.runtime.pytree import as_float, fetch
from rcpd_jax.runtime.tape import repeat

PIECE, CPU_LANES = 128, 128  # the samples that each stream takes in one call, and the streams in flight
Draw = Callable[[np.ndarray, np.ndarray], Any]  # from streams' numbers, and a row of positions for each, to the samples


class RunLengths(NamedTuple):
    samples: np.ndarray  # that each stream took, its alarm included
    alarmed: np.ndarray  # false where the stream ended first

    def after(self, start: int) -> "RunLengths":
        """Counted from `start`, for the streams that got that far with no alarm."""
        return RunLengths(self.samples[self.samples > start] - start, self.alarmed[self.samples > start])

    def mean(self) -> tuple[float, float]:
        """The mean, and half of its 95% interval.

        A stream that ended first is taken to go on at the rate of alarms in the second half of the streams' length.
        """
        if (count := len(self.samples)) < 2:
            return math.nan, math.nan
        totals = errors = self.samples.astype(float)
        if not self.alarmed.all():
            late = np.maximum(totals - totals.max() // 2, 0)
            if not (alarms := self.alarmed & (late > 0)).any():
                return math.inf, math.inf
            wait = late.sum() / alarms.sum()
            totals = totals + wait * ~self.alarmed
            errors = totals + np.sum(~self.alarmed) / alarms.sum() * (late - wait * alarms)  # by the delta method
        # The times have a long tail, which few streams seldom show. So this is the longer side of Cornish and Fisher's
        # interval, for a skewness of at least that of an exponential law.
        t, spread = special.stdtrit(count - 1, 0.975), errors.std(ddof=1)
        skewness = max(np.mean((errors - errors.mean()) ** 3) / (spread or 1) ** 3, 2)
        return float(totals.mean()), float((t + skewness * (2 * t**2 + 1) / 6 / count**0.5) * spread / count**0.5)


def run_lengths(detector: Any, draw: Draw, streams: int, length: int, enough: float = math.inf) -> RunLengths | None:
    """Follow each stream to its first alarm, or for `length` samples. None as soon as the mean is surely over `enough`.

    A lane that has finished its stream takes the next, so the cost is about that of the samples before the alarms.
    """
    lanes = streams if on_accelerator_path() else min(streams, CPU_LANES)
    found = RunLengths(np.zeros(streams, np.int64), np.zeros(streams, bool))
    numbers, live, begun, states = np.arange(lanes), np.ones(lanes, bool), lanes, repeat(detector.init(), lanes)
    while live.any():
        starts = found.samples[numbers]
        xs = draw(numbers, (starts[:, None] + np.arange(PIECE)).astype(np.int32))
        states, firsts = _advance(detector, states, xs, starts == 0, live)
        firsts, running = fetch(firsts)[live], numbers[live]
        found.alarmed[running] = (firsts < PIECE) & (starts[live] + firsts < length)
        found.samples[running] = np.minimum(starts[live] + np.minimum(firsts + 1, PIECE), length)
        # The streams that have begun can show the mean to be too high, with 5 standard errors to spare.
        if found.samples.sum() > enough * min(streams, begun + 5 * math.sqrt(begun)):
            return None
        live &= ~found.alarmed[numbers] & (found.samples[numbers] < length)
        free = np.flatnonzero(~live)[: streams - begun]
        numbers[free], live[free], begun = begun + np.arange(len(free)), True, begun + len(free)
    return found


@functools.partial(jax.jit, donate_argnums=1)
def _advance(detector: Any, states: Any, xs: Array, afresh: Array, live: Array) -> tuple[Any, Array]:
    def lane(state: Any, xs: Array, afresh: Array, live: Array) -> tuple[Any, Array]:
        state = jax.tree.map(lambda new, old: jnp.where(afresh, new, old), detector.init(), state)
        state, infos = loops.scan(detector.step, state, jnp.where(live, xs, jnp.nan))
        return state, jnp.where(infos.alarm.any(), infos.alarm.argmax(), PIECE)

    return jax.vmap(lane)(states, as_float(xs), afresh, live)


@jax.jit
def from_noise(noise: Any, key: Array, shift: float, change: int, numbers: Array, positions: Array) -> Array:
    """A `Draw`, given a noise whose mean goes from 0 to `shift` at the position `change`."""

    def piece(number: Array, positions: Array) -> Array:
        own_key = jax.random.fold_in(jax.random.fold_in(key, number), positions[0])
        return noise.sample(own_key, jnp.where(positions < change, 0, as_float(shift)))

    return jax.vmap(piece)(numbers, positions)


@jax.jit
def from_blocks(data: Array, key: Array, block: int, numbers: Array, positions: Array) -> Array:
    """A `Draw`, given data to resample in blocks."""

    def sample(number: Array, position: Array) -> Array:
        own_key = jax.random.fold_in(jax.random.fold_in(key, number), position // block)
        return data[(jax.random.randint(own_key, (), 0, len(data)) + position % block) % len(data)]

    return jax.vmap(jax.vmap(sample, (None, 0)))(numbers, positions)


def from_table(table: np.ndarray, numbers: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """A `Draw`, given a row for each stream."""
    return table[numbers[:, None], np.minimum(positions, table.shape[1] - 1)]
