"""A confidence sequence, the paper's equation (4), as the repeated-FCS detector needs it."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from rcpd_jax.runtime.pytree import Frozen


class ConfidenceSequence(Frozen):
    """Base class of confidence sequences: intervals that all hold the mean at once, however many are made.

    A subclass defines `init`, `update` and `interval`. `RepeatedFCS` then makes a detector of it.
    """

    def init(self) -> Any:
        """Start a sequence.

        Returns:
          The state of a sequence that has seen nothing.
        """
        raise NotImplementedError

    def update(self, state: Any, x: Array) -> Any:
        """Take one sample.

        Args:
          state: from `init`, or from the last update.
          x: one number.

        Returns:
          The next state.
        """
        raise NotImplementedError

    def interval(self, state: Any) -> tuple[Array, Array]:
        """The interval from the samples so far.

        Args:
          state: from `init` or `update`.

        Returns:
          The lower and the upper bound.
        """
        raise NotImplementedError

    def narrow(self, state: Any, lower: Array, upper: Array) -> tuple[Array, Array]:
        """The intersection of the interval with [lower, upper]. Override it where a short cut exists."""
        own_lower, own_upper = self.interval(state)
        return jnp.maximum(lower, own_lower), jnp.minimum(upper, own_upper)
