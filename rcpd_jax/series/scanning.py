"""Running any detector over series so that the samples after a change count towards the next one."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from rcpd_jax.runtime.pytree import compiled, fetch, padded_size
from rcpd_jax.runtime.tape import repeat

MAX_LANES, MAX_SLOTS = 256, 2**24  # in one batch


class Scanner(NamedTuple):
    """One for each series."""

    detector: Any
    cursor: Array  # the next sample
    floor: Array  # going back stops here, just after the last alarm, so no sample is fed more than twice

    @classmethod
    def start(cls, detector: Any, lanes: int) -> "Scanner":
        return repeat(cls(detector.init(), jnp.int32(0), jnp.int32(0)), lanes)


@compiled
def scan(detector: Any, scanners: Scanner, series: Any, lengths: Any) -> tuple[Scanner, Array]:
    """Feed each series up to its length. After an alarm, go back to the change and feed it again.

    Also returns, for each sample, the index of the change that it revealed, or -1.
    """

    def step(scanner: Scanner, changes: Array, xs: Array, length: Array) -> tuple[Scanner, Array]:
        at, running = scanner.cursor, scanner.cursor < length
        state, info = detector.step(scanner.detector, jnp.where(running, xs[at], jnp.nan))
        alarm = info.alarm & running
        change = jnp.maximum(at + 1 - getattr(info, "since_change", 1), 0).astype(jnp.int32)
        changes = changes.at[jnp.where(alarm, at, len(xs))].max(change, mode="drop")
        cursor = jnp.where(alarm, jnp.maximum(change, scanner.floor), at + running.astype(jnp.int32))
        return Scanner(state, cursor, jnp.where(alarm, jnp.maximum(at + 1, scanner.floor), scanner.floor)), changes

    return lax.while_loop(
        lambda carry: jnp.any(carry[0].cursor < lengths),
        lambda carry: jax.vmap(step)(*carry, series, lengths),
        (scanners, jnp.full(series.shape, -1, jnp.int32)),
    )


def alarms_in(detector: Any, series: list[np.ndarray]) -> list[list[tuple[int, int]]]:
    """The (change, alarm) indices of each series, both rising."""
    width = max(4096, padded_size(max(map(len, series))))
    lanes = min(padded_size(len(series)), MAX_LANES, max(1, MAX_SLOTS // width))
    found = []
    for first in range(0, len(series), lanes):
        batch, table, lengths = series[first : first + lanes], np.zeros((lanes, width)), np.zeros(lanes, np.int32)
        for lane, xs in enumerate(batch):
            table[lane, : len(xs)], lengths[lane] = xs, len(xs)
        revealed = fetch(scan(detector, Scanner.start(detector, lanes), table, lengths)[1])
        found += [rising(row, 0) for row in revealed[: len(batch)]]
    return found


def rising(revealed: np.ndarray, previous_change: int) -> list[tuple[int, int]]:
    """The (change, alarm) pairs of `scan`, less any change that is not after the one before."""
    pairs = []
    for alarm in np.flatnonzero(revealed >= 0).tolist():
        if revealed[alarm] > previous_change:
            previous_change = int(revealed[alarm])
            pairs.append((previous_change, alarm))
    return pairs
