"""`rcpd-learned`: Algorithm 1 with a self-scaled estimate, soft restarts and learned exploration."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from rcpd_jax.compat.policies.beliefs import Beliefs, SelfScaledPolicy
from rcpd_jax.compat.policies.change_prior import ChangePrior
from rcpd_jax.compat.policies.features import describe
from rcpd_jax.compat.policies.joint_filter import Joint, first_joint, follow
from rcpd_jax.compat.policies.network import ArmScorer, trained
from rcpd_jax.compat.policies.records import Records, first_records, note
from rcpd_jax.compat.policies.tail_mean import TailMean
from rcpd_jax.compat.policies.unlike_noise import AlikeOrUnlikeNoise
from rcpd_jax.compat.soft_restart import SoftRestart
from rcpd_jax.policies.base import arm_mask, best_arm
from rcpd_jax.runtime.pytree import as_float, compiled
from rcpd_jax.runtime.tape import select_state


class LearnedState(NamedTuple):
    beliefs: Beliefs
    records: Records
    joint: Joint


class LearnedRCPD(SelfScaledPolicy):
    """Draws an arm by the scores that a trained network gives to its beliefs and records. It has no proved guarantee.

    The network was trained with these parts, and would misread others.
    """

    noise: AlikeOrUnlikeNoise = AlikeOrUnlikeNoise(
        scale_rate=0.82,
        skew_rate=0.539,
        tail_rate=51.5,
        scale_patience=3.56,
        shape_patience=26.2,
        own_scale_patience=40.6,
        own_shape_patience=139.0,
        first_scale=0.891,
        first_tail=0.499,
        scale_chance=1.04,
        skew_chance=0.9,
        tail_chance=12.5,
    )
    tails: TailMean = TailMean(difference=0.0418, growth=0.192, shared_noise=0.518, significance=3.08)
    detector: SoftRestart = SoftRestart(stray=0.00557, first_variance=0.318, first_offset=0.266, learning=0.944)
    prior: ChangePrior = ChangePrior(in_gaps=0.565, in_scales=1.2, in_jumps=0.28, reversion=0.963, ambition=0.195)
    exploration: ArmScorer = trained()

    @compiled
    def init(self) -> LearnedState:
        return LearnedState(self.first_beliefs(), first_records(self.n_arms), first_joint(self.n_arms))

    @compiled
    def select(self, state: LearnedState, key: Array, available: ArrayLike | None = None) -> Array:
        mask = None if available is None else arm_mask(available, self.n_arms)
        scores = self.exploration.scores(*describe(self, *state, self.exploration.reads, mask))
        scores = scores if mask is None else jnp.where(mask, scores, -jnp.inf)
        totals = jnp.cumsum(jnp.exp(scores - scores.max()))  # quicker than `categorical`, which draws for every arm
        arm = jnp.sum(totals[:-1] <= jax.random.uniform(key) * totals[-1])
        if mask is not None:  # rounding in the totals can leave a sliver to an arm with no chance
            arm = jnp.where(mask[arm], arm, best_arm(scores, state.beliefs.pulls, mask))
        return self.once_started(state.beliefs, arm, mask)

    def observe(self, state: LearnedState, arm: Array, reward: Array) -> tuple[LearnedState, Array]:
        beliefs, pull = self.revise(state.beliefs, arm, reward)
        pulls = as_float(state.beliefs.pulls)
        informative = jnp.where(state.beliefs.noise.started, pulls[arm], 0)
        joint = follow(state.joint, arm, informative, pulls.sum(), pull)
        rest = select_state(pull.restarted, self.init()[1:], (note(state.records, state.beliefs, arm, pull), joint))
        return LearnedState(beliefs, *rest), pull.verdict.alarm


def rcpd_learned(n_arms: int, horizon: int) -> LearnedRCPD:
    """The second default policy, which explores by a trained network. It has no settings and no proved guarantee."""
    return LearnedRCPD(n_arms, horizon)
