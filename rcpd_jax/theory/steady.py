"""Theorems 1 to 3 of docs/background/theory.md: false alarms, and regret without changes."""

import math
from typing import Any

import numpy as np

from rcpd_jax.catoni.detector import CatoniFCS
from rcpd_jax.catoni.index import MIDDLE, OFFSETS, PAUSE
from rcpd_jax.policies.catoni_ucb import CatoniUCB
from rcpd_jax.policies.exploration import GrowingExploration
from rcpd_jax.policies.guarded import Guarded
from rcpd_jax.runtime import checks


def false_alarm_bound(policy: Any) -> float:
    """Theorem 1 of docs/background/theory.md: how likely a policy is to restart for no reason.

    Args:
      policy: `rcpd-guarded`, `rcpd-certified`, or another `RobustCPDUCB` with `CatoniFCS` or `CatoniSR`.

    Returns:
      A bound on the chance of any false alarm within the horizon.
    """
    if not isinstance(getattr(policy, "detector", None), CatoniFCS):
        raise checks.InputError("Only a policy with the Catoni detector has this bound, as rcpd-certified does.")
    return min(1.0, policy.detector.horizon * float(policy.detector.gamma))


def steady_regret_bound(policy: Any, means: Any) -> float:
    """Theorems 2 and 3 of docs/background/theory.md: regret when no mean changes.

    Args:
      policy: `rcpd-guarded` with any advisor, `rcpd-certified` or `catoni-ucb`, on an exact engine.
      means: each arm's mean.

    Returns:
      A bound on the expected regret over the policy's horizon.
    """
    guard, trust = guard_and_trust(policy)
    index = getattr(guard, "inner", guard)
    if not isinstance(index, CatoniUCB) or (index is not guard and not is_certified(guard)):
        raise checks.InputError("Only catoni-ucb has this bound, alone or inside rcpd-certified or rcpd-guarded.")
    if index.engine == "lattice":
        raise checks.InputError("This bound is proved for the exact index only. Leave out engine='lattice'.")
    checks.finite(means=means)
    if np.shape(means) != (policy.n_arms,):
        raise checks.InputError(f"Give one mean for each of the {policy.n_arms} arms, not shape {np.shape(means)}.")
    bound = learning_bound(index, trust, gaps := np.max(means) - np.asarray(means, float))
    if index is guard:
        return bound
    quiet, rate = 1 - false_alarm_bound(guard), float(guard.exploration.rate_after(policy.n_arms, 0))
    return float((bound + gaps.sum()) / quiet + 2 * index.horizon * rate * gaps.mean() / quiet**2)


def guard_and_trust(policy: Any) -> tuple[Any, float]:
    """What the theorems need of a policy. One with no advisor is its own guard."""
    return (policy.guard, float(policy.trust)) if isinstance(policy, Guarded) else (policy, 0.0)


def learning_bound(index: CatoniUCB, trust: float, gaps: np.ndarray) -> float:
    """B of theorem 2."""
    unlucky = np.minimum(1, PAUSE * len(index.built_engine().bets.lambdas) / np.arange(1, index.horizon + 1)).sum()
    return float(sum(gap * (2 * _not_enough(index, trust, gap) + 2) for gap in gaps) + gaps.max() * unlucky)


def is_certified(policy: Any) -> bool:
    growing = isinstance(getattr(policy, "exploration", None), GrowingExploration)
    return (
        growing
        and policy.restart == "all"
        and false_alarm_bound(policy) < 1
        and policy.detector.horizon >= policy.inner.horizon
    )


def _not_enough(policy: CatoniUCB, trust: float, gap: float) -> int:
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
    bonuses = trust * (level / counts) ** (1 - 1 / p)
    x = np.maximum(np.minimum(best, gap / scale - (OFFSETS[-1] - OFFSETS[MIDDLE]) * widths - bonuses), 0)
    enough = counts * (lambdas * x - drifts * (1 + (1 + x) ** p)) > 3 * level
    return int(counts[~enough].max(initial=0))
