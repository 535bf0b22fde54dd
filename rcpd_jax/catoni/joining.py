"""The one rule in which `CatoniFCS` and `CatoniSR` differ: how the evidence of the windows and rungs is joined.

A window's evidence against a mean m is the product of exp(±φ(λ(x − m)) − penalty) over its samples. Here it is held as
its logarithm, and its *excess* is that less its rung's threshold. m is rejected when the joined excess passes 0.
"""

import dataclasses

import jax
import jax.numpy as jnp
from jax import Array


@dataclasses.dataclass(frozen=True)
class Largest:
    """The paper's rule: only the strongest window counts. Carried from sample to sample, that is a CUSUM."""

    def penalties(self, drifts: Array) -> Array:
        """What each sample takes off the logarithm of the evidence. Its drift is C·v·λ^p."""
        return drifts

    def total(self, excess: Array, axis: int | tuple[int, ...] | None = None) -> Array:
        """The joined excess of some windows or rungs."""
        return excess.max(axis=axis)

    def carried(self, logs: Array) -> tuple[Array, Array]:
        """The joined evidence once a new window has begun, with the evidence 1, and the older windows' share in it."""
        return jnp.where(logs > 0, logs, 0), logs > 0


@dataclasses.dataclass(frozen=True)
class Summed:
    """Shiryaev and Roberts's rule: all windows add up. Its penalty is the least that the proof allows."""

    def penalties(self, drifts: Array) -> Array:
        return jnp.log1p(drifts)

    def total(self, excess: Array, axis: int | tuple[int, ...] | None = None) -> Array:
        return jax.nn.logsumexp(excess, axis=axis)

    def carried(self, logs: Array) -> tuple[Array, Array]:
        return jax.nn.softplus(logs), jax.nn.sigmoid(logs)


Join = Largest | Summed
LARGEST, SUMMED = Largest(), Summed()
