"""A self-scaled policy whose exploration is a formula, with settings to adjust."""

import jax.numpy as jnp
from jax import Array

from rcpd_jax.numerics.pytree import as_float, compiled
from rcpd_jax.policies.frozen.beliefs import Beliefs, SelfScaledPolicy
from rcpd_jax.policies.frozen.directed_exploration import DirectedExploration


class AdaptiveRCPD(SelfScaledPolicy):
    """Plays the best estimated mean plus the value of what a pull would teach. It has no proved guarantee."""

    exploration: DirectedExploration = DirectedExploration()

    def init(self) -> Beliefs:
        return self.first_beliefs()

    @compiled
    def select(self, state: Beliefs, key: Array) -> Array:
        t, arms, explore = as_float(state.pulls.sum()), self.drifted(state), self.exploration
        shapes, rate = self.noise.shapes(state.noise), self.prior.rate(state.changes, t)
        offsets, offset_errors, offset_pulls = self.tails.offsets(state.tails, shapes)
        means, left = arms.level + offsets, self.rounds_left(t)
        centres, spread = self.prior.new_level(state.changes, means, state.pulls > 0, shapes.scale.mean())

        waits, lasting = as_float(state.changes.waits), explore.lasting(left, rate)
        unseen = -jnp.expm1(-rate * waits) * jnp.minimum(waits, left)
        suspected = -jnp.expm1(-jnp.maximum(state.changes.suspected, 0)) * lasting
        doubted = self.detector.doubted(arms, shapes) * shapes.lower_tail * lasting
        index = (
            means
            + explore.for_level(
                means, arms.weights, arms.levels + offsets[:, None], arms.variances, shapes.scale, lasting
            )
            + explore.for_tail(means, offset_errors, offset_pulls, left)
            + explore.for_change(means, centres, spread, shapes.scale, unseen, suspected, doubted)
        )
        return self.once_started(state, jnp.argmax(index))

    def observe(self, state: Beliefs, arm: Array, reward: Array) -> tuple[Beliefs, Array]:
        state, pull = self.revise(state, arm, reward)
        return state, pull.verdict.alarm
