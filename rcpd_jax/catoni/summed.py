"""The Catoni detector with its evidence summed over starts and rungs, as in Shiryaev and Roberts's procedure.

`engines/summed_buffer.py` is its definition. With a ladder, for a candidate mean m, each rung and side keeps

    R ← (R + 1) · exp(±φ(λ(x − m))) / (1 + C·v·λ^p),

and m is rejected once one side's Σ share·R passes 2/γ. The paper's detector has the largest term in place of both sums,
and the larger divisor exp(C·v·λ^p). docs/background/theory.md has the proof that the bound on false alarms is the same.
"""

from typing import ClassVar

import numpy as np

from rcpd_jax.catoni.detector import CatoniFCS
from rcpd_jax.catoni.engines.summed_buffer import SummedBuffer
from rcpd_jax.catoni.joining import SUMMED, Join
from rcpd_jax.catoni.schedules import Ladder
from rcpd_jax.protocols.detector import Detector
from rcpd_jax.runtime import checks

LEAST_GAMMA = 1e-30  # the sums are kept as they are, with no logarithm, and float32 must hold 1/γ


class CatoniSR(CatoniFCS):
    """The Catoni detector with summed evidence. It has the guarantee of `CatoniFCS`, and a shorter delay.

    It finds a change of mean in noise with E|X − μ|^(1 + epsilon) ≤ v. Without a change, P(alarm within T samples) ≤
    T·gamma. SR stands for Shiryaev and Roberts. It has the methods of `Detector`.

    Attributes:
      v: a bound on the noise's moment: E|X − mean|^(1 + epsilon) ≤ v. Left out, it is 1, with a warning.
      epsilon: the order of that moment, less 1. It is in (0, 1], and 1 means a finite variance.
      gamma: the bound on the chance of a false alarm, for each sample. It is at least 1e-30. Keep it well under one
        over the stream's length: after 1/gamma samples the bound is empty, and even a constant stream can then alarm.
      horizon: the longest window that the default ladder is built for. Streams may be longer.
      constant: "tight" or "paper", the C of the influence function.
      schedule: a `Schedule`, a number or an array of lambdas. The default is a ladder whose rungs have equal shares.
      engine: "witness", the default, "bisection", the definition, or "lattice", for a GPU. They are as in `CatoniFCS`,
        but the lattice can take twice as long to find a small or an early change.
      capacity: the samples kept, by default `horizon`. After that many, alarms can come a little later.

    >>> from rcpd_jax import first_alarm
    >>> print(first_alarm(CatoniSR(v=1.0, gamma=1e-3, horizon=200), [0.0] * 100 + [3.0] * 100))
    104
    """

    join: ClassVar[Join] = SUMMED

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.require("The gamma of CatoniSR", self.gamma, lambda x: x >= LEAST_GAMMA, f"at least {LEAST_GAMMA:g}")

    def definition(self) -> Detector:
        rungs, ages = len(self.sequence().schedule.thresholds(0.5)), self._capacity
        needed = 16 * rungs * ages * (1 if self.ageless else ages)
        checks.fits_in_memory(f"A buffer of {ages:,} samples", needed, "Give a smaller capacity.")
        return SummedBuffer(self.bets(ages), self.ageless)

    def default_ladder(self) -> Ladder:
        rungs = len(Ladder(self.horizon).shares)
        return Ladder(self.horizon, shares=np.full(rungs, 1 / rungs))
