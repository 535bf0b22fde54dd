"""The Catoni detector with its evidence summed over starts and rungs, as in Shiryaev and Roberts's procedure.

For a candidate mean m, each rung and each side keeps

    R ← (R + 1) · exp(±φ(λ(x − m))) / (1 + C·v·λ^p),

and m is rejected once one side's Σ share·R passes 2/γ. The paper's detector has the largest term in place of both sums,
and the larger divisor exp(C·v·λ^p). docs/background/theory.md has the proof that the bound on false alarms is the same.
"""

from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from rcpd_jax.catoni.bets import Bets
from rcpd_jax.catoni.detector import CatoniFCS
from rcpd_jax.catoni.schedules import Ladder
from rcpd_jax.runtime import checks, loops
from rcpd_jax.runtime.batching import on_accelerator_path

LEAST_GAMMA = 1e-30  # the sums are kept as they are, with no logarithm, and float32 must hold 1/γ


class SummedBets(Bets):
    """Bets whose evidence is summed. The witness engine's sums are share·R·γ/2, so that they reject at 1."""

    summed: ClassVar[bool] = True

    @property
    def penalties(self) -> Array:
        return jnp.log1p(self.drifts)

    def carried(self, logs: Array) -> tuple[Array, Array]:
        return jax.nn.softplus(logs), jax.nn.sigmoid(logs)

    def steps(self, x: Array, m: Array) -> tuple[Array, Array]:
        size, drifts = jnp.abs(x - m) / self.scale, self.drifts[:, 0]
        grown = 1 + self.scaled[:, 0] * size + drifts * jnp.exp(self.p * jnp.log(size))  # exp |φ|
        rise, fall = grown / (1 + drifts), 1 / (grown * (1 + drifts))
        return jnp.where(x > m, rise, fall), jnp.where(x > m, fall, rise)

    def added(self, sums: Array, steps: Array) -> Array:
        return (sums + jnp.exp(-self.thresholds)) * steps

    def rejects(self, sums: Array) -> Array:
        return sums.sum() > 1

    def through(self, sums: Array, steps: Array, live: Array) -> tuple[Array, Array]:
        factors, live = jnp.where(live[None], steps, 1).T, live[:, None]
        terms = jnp.where(live, jnp.exp(-jnp.tile(self.thresholds, 2))[None] * factors, 0)
        if on_accelerator_path():  # each sample is a map R → factor·R + term, and those compose
            factors, terms = lax.associative_scan(lambda a, b: (a[0] * b[0], a[1] * b[0] + b[1]), (factors, terms))
            path = factors * sums[None] + terms
        else:
            path = loops.scan(lambda sums, step: (step[0] * sums + step[1],) * 2, sums, (factors, terms))[1]
        passed = ~(path.reshape(len(path), 2, -1).sum(axis=2) <= 1)  # only a window that overflows can give NaN
        offsets = jnp.where(passed, jnp.arange(len(path), dtype=jnp.int32)[:, None], len(path)).min(axis=0)
        return path[-1], jnp.repeat(offsets, len(self.thresholds))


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
      schedule: a `Ladder`, a `Constant` or a number. The default is a ladder whose rungs have equal shares.
      engine: only "witness", the default, can sum the evidence.
      capacity: the samples kept, by default `horizon`. After that many, alarms can come a little later.

    >>> from rcpd_jax import first_alarm
    >>> print(first_alarm(CatoniSR(v=1.0, gamma=1e-3, horizon=200), [0.0] * 100 + [3.0] * 100))
    104
    """

    kind_of_bets: ClassVar[type[Bets]] = SummedBets

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.require("The gamma of CatoniSR", self.gamma, lambda x: x >= LEAST_GAMMA, f"at least {LEAST_GAMMA:g}")
        if not self.ageless:
            raise checks.InputError(
                f"CatoniSR needs a Ladder or a Constant, not a {type(self.schedule).__name__}. Use CatoniFCS for that."
            )
        if self.engine not in (None, "witness"):
            raise checks.InputError(
                f"The {self.engine} engine can't sum the evidence. Leave `engine` out, or use CatoniFCS."
            )

    def default_ladder(self) -> Ladder:
        rungs = len(Ladder(self.horizon).shares)
        return Ladder(self.horizon, shares=np.full(rungs, 1 / rungs))
