"""A schedule's numbers as the theorems use them: in float64, in units of the noise, and averaged over a window."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import jax
import numpy as np

from rcpd_jax.catoni.bets import Bets
from rcpd_jax.catoni.schedules import Ladder, Schedule
from rcpd_jax.runtime import checks

CHUNK = 2**15  # the ages that are worked on at once
BYTES = 32  # for each rung and age, while JAX builds a table
LONGEST = Ladder(checks.MAX_HORIZON)
_bets = jax.jit(Bets.of, static_argnums=(1, 5))


class Table(NamedTuple):
    """The tables of `Bets`, with a row for each rung. One column serves all ages if the schedule is ageless."""

    lambdas: np.ndarray
    drifts: np.ndarray
    thresholds: np.ndarray
    p: float
    scale: float

    @classmethod
    def of(cls, schedule: Schedule, ages: int, v: Any, epsilon: Any, gamma: Any, constant: str) -> Self:
        rungs = None
        if type(schedule) is Ladder:  # padded with more rungs, so that one compiled program serves every horizon
            rungs, padded = len(schedule.shares), [np.resize(x, len(LONGEST.shares)) for x in jax.tree.leaves(schedule)]
            schedule = jax.tree.unflatten(jax.tree.structure(LONGEST), padded)
        if not schedule.ageless:
            what, needed = f"A bound from {ages:,} lambdas", BYTES * ages * len(schedule.thresholds(gamma))
            checks.fits_in_memory(what, needed, "Use a Ladder or a Constant, or a shorter horizon.")
        bets = _bets(schedule, 1 if schedule.ageless else ages, v, epsilon, gamma, constant)
        lambdas, drifts, thresholds = (np.asarray(x)[:rungs] for x in (bets.lambdas, bets.drifts, bets.thresholds))
        return cls(lambdas, drifts, thresholds.astype(float), float(bets.p), float(v) ** (1 / float(bets.p)))

    @property
    def ageless(self) -> bool:
        return self.lambdas.shape[1] == 1

    def averages(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Chunk by chunk, the lengths of windows, and the averages of σ·λ and of C·v·λ^p over each."""
        sums = np.zeros((2, len(self.lambdas), 1))
        for start in range(0, self.lambdas.shape[1], CHUNK):
            chunk = [x[:, start : start + CHUNK] for x in (self.lambdas, self.drifts)]
            sums = sums[..., -1:] + np.cumsum(chunk, axis=2, dtype=float)
            counts = start + 1 + np.arange(sums.shape[2])
            yield counts, self.scale * sums[0] / counts, sums[1] / counts

    def gain(self, lambdas: np.ndarray, drifts: np.ndarray, furthest: Any) -> np.ndarray:
        """The largest average of λ·x − C·λ^p·(v + (σ + x)^p) for x from 0 to `furthest`, which is in units of σ."""
        with np.errstate(over="ignore", divide="ignore"):
            best = (lambdas / (self.p * drifts)) ** (1 / (self.p - 1)) - 1
        x = np.maximum(np.minimum(best, furthest), 0)
        return lambdas * x - drifts * (1 + (1 + x) ** self.p)
