"""Soft restarts and a learned noise model, as a detector for one series."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from rcpd_jax.compat.noise_model import NoiseModel, NoiseState
from rcpd_jax.compat.soft_restart import Candidates, SoftRestart
from rcpd_jax.numerics.sums import LARGEST_TERM
from rcpd_jax.protocols.detector import Detector
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import Scalar, as_float, compiled
from rcpd_jax.runtime.tape import select_state, take_row

WARM_UP = 20  # samples, during which the noise is too little known for an alarm


class LevelFilterState(NamedTuple):
    candidates: Candidates
    noise: NoiseState
    last: Array


class LevelFilter(Detector):
    """A Bayesian filter that alarms once a change is 95% likely. It is quick, and has no false-alarm bound.

    `gamma` is the prior chance of a change at each sample, and `jump` its usual size in noise scales.
    `state.candidates.level` is the estimate of the present level.
    """

    gamma: Scalar = 1e-4
    jump: Scalar = 3.0
    noise: NoiseModel = NoiseModel()
    restarts: SoftRestart = SoftRestart()

    def __post_init__(self) -> None:
        checks.probability(gamma=self.gamma)
        checks.positive(jump=self.jump)

    @compiled
    def init(self) -> LevelFilterState:
        return LevelFilterState(self.restarts.init(), self.noise.init(1), as_float(0))

    def advance(self, state: LevelFilterState, x: Array) -> tuple[LevelFilterState, Array, Array]:
        x, source, seen = jnp.clip(x, -LARGEST_TERM, LARGEST_TERM), jnp.int32(0), state.candidates.weights.any()
        gap = jnp.where(seen, jnp.abs(x - state.last), 0.0)
        noise, misled = self.noise.check_guess(self.noise.guess(state.noise, gap), gap)
        state, seen = select_state(misled, self.init(), state), seen & ~misled
        shape, centre = take_row(self.noise.shapes(noise), source), jnp.where(seen, state.candidates.level, x)
        hazard = jnp.where(seen, self.gamma, 0.0)
        candidates, verdict = self.restarts.update(state.candidates, x, shape, hazard, centre, self.jump * shape.scale)
        weight = jnp.where(noise.started, verdict.was_noise, 0.0)
        noise = self.noise.update(noise, source, verdict.residual, verdict.variance, weight, seen & (x == state.last))
        return LevelFilterState(candidates, noise, x), verdict.alarm & (noise.counts[0] > WARM_UP), verdict.since_change

    def restart(self, state: LevelFilterState, alarm: Array, since_change: Array) -> LevelFilterState:
        return state  # the new level's candidate has already taken over
