"""A model of the noise that is learned as the samples come: a Student t with a scale and a tail for each side."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from rcpd_jax.compat.parts import PositiveSettings
from rcpd_jax.runtime.pytree import Scalar, as_float
from rcpd_jax.runtime.tape import select_state

FARTHEST = 1e6  # scales; a sample further out says no more


class Shape(NamedTuple):
    """The noise about its mode."""

    scale: Array
    skew: Array  # in (-1, 1): the upper side's scale is 1 + skew times `scale`, and the lower's 1 − skew
    lower_tail: Array  # 1/df, where 0 is Gaussian
    upper_tail: Array

    def fit(self, residual: Array, variance: Array) -> tuple[Array, Array]:
        """The log density of a residual from a level of this variance, and its precision. All are in scales."""
        upper = jax.nn.sigmoid(2 * residual / jnp.sqrt(variance) + 2 * self.skew)
        side, tail = 1 + self.skew * (2 * upper - 1), self.lower_tail + upper * (self.upper_tail - self.lower_tail)
        squared = residual**2 / (side**2 + variance)
        mass = sum(
            jnp.sqrt(width**2 + variance) * (1 + heaviness / 4)  # a t's normaliser, to 1%
            for width, heaviness in ((1 - self.skew, self.lower_tail), (1 + self.skew, self.upper_tail))
        )
        log_density = -(1 + tail) / (2 * tail) * jnp.log1p(tail * squared) - jnp.log(1.2533 * mass)
        return log_density, (1 + tail) / (1 + tail * squared) / side**2


class NoiseState(NamedTuple):
    """Row 0 is common to all sources, and each later row is one source's departure from it."""

    parameters: Array  # columns: log scale, atanh skew, and the logits of the two tails
    counts: Array
    ties: Array  # the share of samples that repeat their source's last
    guesses: Array  # the gaps from which the first scale came
    small_run: Array  # how many gaps in a row have been far below the scale
    small_gap: Array  # and the largest of them

    @property
    def started(self) -> Array:
        """Whether two samples have differed, which gives a first scale."""
        return self.guesses > 0


class NoiseModel(PositiveSettings):
    """Learns a `Shape` for each of several sources by gradient steps, and pools what they share.

    Attributes:
      scale_rate, skew_rate, tail_rate: the sizes of the steps, which shrink as 1/(samples + patience).
      own_scale_patience, own_shape_patience: the same for a source's departure from the common shape.
      first_scale, first_tail: the scale assumed at first, in gaps between the first samples, and the 1/df.
      memory: the samples after which the steps stop shrinking.
    """

    scale_rate: Scalar = 0.94
    skew_rate: Scalar = 0.48
    tail_rate: Scalar = 45.0
    scale_patience: Scalar = 4.5
    shape_patience: Scalar = 22.0
    own_scale_patience: Scalar = 450.0
    own_shape_patience: Scalar = 200.0
    first_scale: Scalar = 1.5
    first_tail: Scalar = 0.35
    memory: Scalar = 3000.0

    def init(self, sources: int) -> NoiseState:
        return NoiseState(
            jnp.zeros((sources + 1, 4)), jnp.zeros(sources + 1), as_float(0), as_float(0), jnp.int32(0), as_float(0)
        )

    def shape(self, parameters: Array, ties: Array) -> Shape:
        """The shape for summed parameters. Tied data are taken as Gaussian, since a t would collapse onto the tie."""
        log_scale, skew, lower, upper = jnp.moveaxis(parameters, -1, 0)
        smooth, offset = jnp.clip(2 - 8 * ties, 0, 1), jnp.log(self.first_tail)
        tails = (0.01 + smooth * jax.nn.sigmoid(logit + offset) for logit in (lower, upper))
        return Shape(jnp.exp(log_scale), 0.9 * smooth * jnp.tanh(skew), *tails)

    def departures(self, own: Array, counts: Array) -> Array:
        """The part of a source's own parameters that is added to the common ones."""
        return own

    def shapes(self, state: NoiseState) -> Shape:
        return self.shape(
            state.parameters[:1] + self.departures(state.parameters[1:], state.counts[1:, None]), state.ties
        )

    def guess(self, state: NoiseState, gaps: Array) -> NoiseState:
        """Until a source has repeated, take the scale from the least of a sample's gaps to the others."""
        gap = jnp.min(gaps, where=gaps > 0, initial=jnp.inf)
        found = (state.counts[0] == 0) & (gap < jnp.inf)
        guesses, old = state.guesses + as_float(found), state.parameters[0, 0]
        log_scale = jnp.where(found, old + (jnp.log(self.first_scale * gap) - old) / jnp.maximum(guesses, 1), old)
        return state._replace(parameters=state.parameters.at[0, 0].set(log_scale), guesses=guesses)

    def check_guess(self, state: NoiseState, gap: Array) -> tuple[NoiseState, Array]:
        """Take a gap between one source's samples. Start again, and say so, if the first scale was far too large.

        An outlier among the first samples does that, and gradient steps would take too long to mend it.
        """
        small = (gap < jnp.exp(state.parameters[0, 0]) / 20) & (state.counts[0] < 100)
        run = jnp.where(small, state.small_run + (gap > 0).astype(jnp.int32), 0)
        largest = jnp.where(small, jnp.maximum(state.small_gap, gap), 0.0)
        fresh = self.init(len(state.counts) - 1)
        parameters = fresh.parameters.at[0, 0].set(jnp.log(jnp.where(largest > 0, largest / 2, 1.0)))
        fresh = fresh._replace(parameters=parameters, counts=fresh.counts.at[0].set(1), guesses=state.guesses)
        return select_state(run == 4, fresh, state._replace(small_run=run, small_gap=largest)), run == 4

    def update(
        self, state: NoiseState, source: Array, residual: Array, variance: Array, weight: Array, tied: Array
    ) -> NoiseState:
        """Learn from a residual, in scales, from a level of this variance."""
        parameters = state.parameters[0] + self.departures(state.parameters[source + 1], state.counts[source + 1, None])

        def log_likelihood(moved: Array) -> Array:
            stretch = parameters[0] - moved[0]
            return self.shape(moved, state.ties).fit(residual * jnp.exp(stretch), variance)[0] + stretch

        gradient = jnp.clip(jax.grad(log_likelihood)(parameters), -4, 4)
        row = jnp.arange(len(state.counts), dtype=jnp.int32)
        weights = jnp.where((row == 0) | (row == source + 1), weight, 0.0)
        rates = as_float([self.scale_rate, self.skew_rate, self.tail_rate, self.tail_rate])
        patience = as_float([self.scale_patience, self.shape_patience, self.shape_patience, self.shape_patience])
        own_patience = as_float([self.own_scale_patience, *[self.own_shape_patience] * 3])
        waited = state.counts[:, None] + patience[None] + jnp.where(row[:, None] == 0, 0.0, own_patience[None])
        steps = jnp.clip(weights[:, None] * (rates * gradient)[None] / waited, -1, 1)
        limits = as_float([80, 2.5, 5, 5])[None]
        ties = state.ties + (as_float(tied) - state.ties) / (state.counts[0] + 3)
        parameters, counts = jnp.clip(state.parameters + steps, -limits, limits), state.counts + weights
        return state._replace(parameters=parameters, counts=jnp.minimum(counts, self.memory), ties=ties)
