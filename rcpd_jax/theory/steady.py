"""Theorems 1 to 3 of docs/background/theory.md: false alarms, and regret without changes."""

import math
from typing import Any

import numpy as np

from rcpd_jax.catoni.detector import CatoniFCS
from rcpd_jax.catoni.index import MIDDLE, OFFSETS, PAUSE
from rcpd_jax.policies.catoni_ucb import CatoniUCB
from rcpd_jax.policies.exploration import GrowingExploration
from rcpd_jax.runtime import checks


def false_alarm_bound(policy: Any) -> float:
    """Theorem 1 of docs/background/theory.md: how likely a policy is to restart for no reason.

    Args:
      policy: `rcpd-certified`, or another `RobustCPDUCB` with the Catoni detector.

    Returns:
      A bound on the chance of any false alarm within the horizon.
    """
    if not isinstance(getattr(policy, "detector", None), CatoniFCS):
        raise checks.InputError("Only a policy with the Catoni detector has this bound, as rcpd-certified does.")
    return min(1.0, policy.detector.horizon * float(policy.detector.gamma))


def steady_regret_bound(policy: Any, means: Any) -> float:
    """Theorems 2 and 3 of docs/background/theory.md: regret when no mean changes.

    Args:
      policy: `catoni-ucb` or `rcpd-certified`, on an exact engine.
      means: each arm's mean.

    Returns:
      A bound on the expected regret over the policy's horizon.
    """
    inner = getattr(policy, "inner", policy)
    if not isinstance(inner, CatoniUCB) or (inner is not policy and not is_certified(policy)):
        raise checks.InputError("Only catoni-ucb has this bound, alone or inside rcpd-certified.")
    if inner.engine == "lattice":
        raise checks.InputError("This bound is proved for the exact index only. Leave out engine='lattice'.")
    checks.finite(means=means)
    if np.shape(means) != (policy.n_arms,):
        raise checks.InputError(f"Give one mean for each of the {policy.n_arms} arms, not shape {np.shape(means)}.")
    gaps, rounds = np.max(means) - np.asarray(means, float), np.arange(1, inner.horizon + 1)
    unlucky = np.minimum(1, PAUSE * len(inner.built_engine().bets.lambdas) / rounds).sum()
    bound = float(sum(gap * (2 * _not_enough(inner, gap) + 2) for gap in gaps) + gaps.max() * unlucky)
    if inner is policy:
        return bound
    quiet, rate = 1 - false_alarm_bound(policy), float(policy.exploration.rate_after(policy.n_arms, 0))
    return float((bound + gaps.sum()) / quiet + 2 * inner.horizon * rate * gaps.mean() / quiet**2)


def is_certified(policy: Any) -> bool:
    growing = isinstance(getattr(policy, "exploration", None), GrowingExploration)
    return (
        growing
        and policy.restart == "all"
        and false_alarm_bound(policy) < 1
        and policy.detector.horizon >= policy.inner.horizon
    )


def _not_enough(policy: CatoniUCB, gap: float) -> int:
    """N of theorem 2, worked out in units of the noise."""
    bets = policy.built_engine().bets
    p, *table = (np.asarray(x, float) for x in (bets.p, bets.lambdas, bets.drifts))
    counts, level, scale = np.arange(1, policy.horizon + 1), math.log(policy.horizon), float(policy.v) ** (1 / p)
    lambdas, drifts = (np.cumsum(np.broadcast_to(x, (len(x), len(counts))), axis=1) / counts for x in table)
    with np.errstate(over="ignore"):
        rungs = np.argmin(np.expm1(drifts + level / 2 / counts) / lambdas, axis=0)
        lambdas, drifts = scale * lambdas[rungs, counts - 1], drifts[rungs, counts - 1]
        widths = np.expm1(drifts + level / counts) / lambdas
        best = (lambdas / (p * drifts)) ** (1 / (p - 1)) - 1  # the x at which the sum is largest
    x = np.maximum(np.minimum(best, gap / scale - (OFFSETS[-1] - OFFSETS[MIDDLE]) * widths), 0)
    enough = counts * (lambdas * x - drifts * (1 + (1 + x) ** p)) > 3 * level
    return int(counts[~enough].max(initial=0))
