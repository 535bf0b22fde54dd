"""Theorems 1 and 3 of docs/background/theory.md: false alarms, and regret without changes."""

from typing import Any

import numpy as np

from rcpd_jax.catoni.detector import CatoniFCS
from rcpd_jax.catoni.schedules import overspending
from rcpd_jax.policies.catoni_ucb import CatoniUCB
from rcpd_jax.policies.exploration import GrowingExploration
from rcpd_jax.policies.guarded import Guarded
from rcpd_jax.runtime import checks
from rcpd_jax.theory.horizons import warn_if_empty
from rcpd_jax.theory.learning import learning_bound


def false_alarm_bound(policy: Any) -> float:
    """Theorem 1 of docs/background/theory.md: how likely a policy is to restart for no reason.

    Args:
      policy: `rcpd-guarded`, `rcpd-certified`, or another `RobustCPDUCB` with `CatoniFCS` or `CatoniSR`.

    Returns:
      A bound on the chance of any false alarm within the horizon.
    """
    check_provable(policy)
    if not isinstance(getattr(policy, "detector", None), CatoniFCS):
        raise checks.InputError("Only a policy with the Catoni detector has this bound, as rcpd-certified does.")
    return min(1.0, policy.detector.horizon * float(policy.detector.gamma))


def steady_regret_bound(policy: Any, means: Any) -> float:
    """Theorems 2 and 3 of docs/background/theory.md: regret when no mean changes.

    Args:
      policy: `rcpd-guarded` with any advisor, `rcpd-certified` or `catoni-ucb`, on an exact engine.
      means: each arm's mean.

    Returns:
      A bound on the expected regret over the policy's horizon. If it is above the regret of always playing the worst
      arm, a `SettingsWarning` says so, and from which horizon it would be under that.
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
    gaps = np.max(means) - np.asarray(means, float)
    bound = _bound(guard, trust, gaps)
    warn_if_empty(bound, index.horizon * gaps.max(), guard, index.horizon, lambda guard, _: _bound(guard, trust, gaps))
    return bound


def _bound(guard: Any, trust: float, gaps: np.ndarray) -> float:
    if isinstance(guard, CatoniUCB):
        check_provable(guard)
        return learning_bound(guard, trust, gaps)
    quiet, rate = 1 - false_alarm_bound(guard), float(guard.exploration.rate_after(guard.n_arms, 0))
    learning = learning_bound(guard.inner, trust, gaps)
    return float((learning + gaps.sum()) / quiet + 2 * guard.inner.horizon * rate * gaps.mean() / quiet**2)


def guard_and_trust(policy: Any) -> tuple[Any, float]:
    """What the theorems need of a policy. One with no advisor is its own guard."""
    check_provable(policy)
    return (policy.guard, float(policy.trust)) if isinstance(policy, Guarded) else (policy, 0.0)


def check_provable(policy: Any) -> None:
    """Refuse the settings that no theorem covers."""
    if getattr(policy, "measures_noise", False):
        raise checks.InputError(
            "With v='auto' the policy measures the noise as it goes, and that has no proof. For a bound, give a true "
            "v, with E|X − mean|^(1 + epsilon) ≤ v."
        )
    guard = policy.guard if isinstance(policy, Guarded) else policy
    for part in (getattr(guard, "detector", None), getattr(guard, "inner", guard)):
        if isinstance(part, CatoniFCS | CatoniUCB):
            gamma = part.gamma if isinstance(part, CatoniFCS) else 1 / part.horizon
            if mistake := overspending(part.schedule, gamma):
                raise checks.InputError(mistake)


def is_certified(policy: Any) -> bool:
    growing = isinstance(getattr(policy, "exploration", None), GrowingExploration)
    return (
        growing
        and policy.restart == "all"
        and false_alarm_bound(policy) < 1
        and policy.detector.horizon >= policy.inner.horizon
    )
