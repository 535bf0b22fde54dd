"""The repeated-FCS detector that needs no moment bound."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from rcpd_jax.catoni.engines import witness
from rcpd_jax.catoni.engines.location import samples_since_change
from rcpd_jax.catoni.engines.running import Cusums
from rcpd_jax.detectors.huber import RUNGS, HuberEvidence, measure_noise
from rcpd_jax.protocols.detector import Detector
from rcpd_jax.runtime import checks, loops
from rcpd_jax.runtime.batching import rare_cond
from rcpd_jax.runtime.pytree import Scalar, as_float, compiled, static
from rcpd_jax.runtime.tape import History

SHORTEST_WAIT = 8  # samples between two measurements of the noise


class Measurement(NamedTuple):
    scale: Array
    mean_square: Array
    wait: Array  # the samples until it is measured again


Attempt = tuple[witness.Search, Measurement, Array, Array]  # with whether to alarm, and whether to try again


class SelfScaledState(NamedTuple):
    engine: witness.WitnessState
    noise: Measurement


class SelfScaledFCS(Detector):
    """Detects a change of the Huber centre, in any unit and with any tails.

    The Huber centre is a robust average, between the median and the mean. The detector measures the noise each time the
    segment has grown by half, and once more before any alarm. For independent samples and a measurement taken as given
    and right, P(false alarm within T samples) ≤ T·gamma. docs/background/streaming.md says how far that carries over.

    Attributes:
      gamma: the bound on the chance of a false alarm, for each sample.
      min_shift: alarm only on evidence of a change larger than this, in the data's units.
      capacity: the samples kept.
    """

    gamma: Scalar = 1e-5
    min_shift: Scalar = 0.0
    capacity: int = static(default=4096)

    def __post_init__(self) -> None:
        checks.probability(gamma=self.gamma)
        checks.non_negative(min_shift=self.min_shift)
        checks.whole(4 * SHORTEST_WAIT, capacity=self.capacity)

    @compiled
    def init(self) -> SelfScaledState:
        noise = Measurement(as_float(jnp.finfo(as_float(0).dtype).max), as_float(1), jnp.int32(SHORTEST_WAIT))
        return SelfScaledState(witness.WitnessState.start(len(RUNGS), self.capacity), noise)

    def _evidence(self, noise: Measurement) -> Cusums:
        return Cusums(HuberEvidence.of(noise.scale, noise.mean_square, self.gamma, self.min_shift))

    def advance(self, state: SelfScaledState, x: Array) -> tuple[SelfScaledState, Array, Array]:
        engine = witness.follow(evidence := self._evidence(state.noise), state.engine, x)
        rejected = jnp.logical_or(*engine.search.verdicts(evidence))
        noise = state.noise._replace(wait=state.noise.wait - 1)
        due = (rejected | (noise.wait <= 0)) & jnp.isfinite(x)
        as_is = engine.search, noise, jnp.bool_(False)
        search, noise, alarm = rare_cond(due, SelfScaledFCS._review, as_is, self, engine, noise)
        since = rare_cond(alarm, samples_since_change, jnp.int32(0), engine.history, search.witness, noise.scale)
        return SelfScaledState(engine._replace(search=search), noise), alarm, since

    def _review(self, engine: witness.WitnessState, noise: Measurement) -> tuple[witness.Search, Measurement, Array]:
        """Find a witness, under a new measurement of the noise if one is due or none survives the old."""

        def attempt(carry: Attempt) -> Attempt:
            search, noise, _, _ = carry
            afresh = noise.wait <= 0
            noise = rare_cond(afresh, _measure, noise, engine.history)
            search, alarm = witness.find(self._evidence(noise), engine._replace(search=search), afresh)
            return search, noise._replace(wait=jnp.where(alarm, 0, noise.wait)), alarm, alarm & ~afresh

        start = engine.search, noise, jnp.bool_(False), jnp.bool_(True)
        return loops.while_loop(lambda carry: carry[3], attempt, start)[:3]


def _measure(history: History) -> Measurement:
    return Measurement(*measure_noise(history), jnp.maximum(history.size // 2, SHORTEST_WAIT))
