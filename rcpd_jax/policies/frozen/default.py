"""The policy named `rcpd`."""

from typing import Any

import numpy as np

from rcpd_jax.detectors.soft_restart import SoftRestart
from rcpd_jax.numerics.noise_model import NoiseModel
from rcpd_jax.policies.frozen.beliefs import SelfScaledPolicy
from rcpd_jax.policies.frozen.change_prior import ChangePrior
from rcpd_jax.policies.frozen.directed_exploration import DirectedExploration
from rcpd_jax.policies.frozen.learned import LearnedRCPD
from rcpd_jax.policies.frozen.network import ArmScorer
from rcpd_jax.policies.frozen.policy import AdaptiveRCPD
from rcpd_jax.policies.frozen.tail_mean import TailMean


def rcpd(
    n_arms: int,
    horizon: int,
    noise: NoiseModel = AdaptiveRCPD.noise,
    tails: TailMean = AdaptiveRCPD.tails,
    detector: SoftRestart = AdaptiveRCPD.detector,
    prior: ChangePrior = AdaptiveRCPD.prior,
    exploration: DirectedExploration = AdaptiveRCPD.exploration,
) -> SelfScaledPolicy:
    """The default: soft restarts with learned exploration. It needs no setting, and given one it is rcpd-index.

    The network was trained for its own parts, and would misread others.
    """
    parts = {"noise": noise, "tails": tails, "detector": detector, "prior": prior, "exploration": exploration}
    if all(part is getattr(AdaptiveRCPD, name) for name, part in parts.items()):
        return LearnedRCPD(n_arms, horizon)
    return AdaptiveRCPD(n_arms, horizon, noise, tails, detector, prior, exploration)


def as_described(description: dict[str, Any], n_arms: int, horizon: int) -> SelfScaledPolicy:
    """The policy that a plain `rcpd` was in the release that wrote this description of it."""
    if description["class"] == AdaptiveRCPD.__name__:
        return AdaptiveRCPD(n_arms, horizon)
    saved = description["exploration"]
    weights = {name: np.array(value) for name, value in saved.items() if name not in ("class", "reads")}
    return LearnedRCPD(
        n_arms, horizon, exploration=ArmScorer(**weights, reads=tuple(saved.get("reads", ArmScorer.reads)))
    )
