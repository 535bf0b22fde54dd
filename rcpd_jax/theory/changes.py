"""Theorem 4 of docs/background/theory.md: the regret when the means change."""

from typing import Any, NamedTuple

import numpy as np

from rcpd_jax.catoni.detector import CatoniFCS
from rcpd_jax.environments.drift import Drifting
from rcpd_jax.environments.replay import Replay
from rcpd_jax.policies.catoni_ucb import CatoniUCB
from rcpd_jax.policies.exploration import period
from rcpd_jax.runtime import checks
from rcpd_jax.theory.steady import guard_and_trust, is_certified, learning_bound

MISSES = np.geomspace(1e-9, 0.1, 33)  # the values of β that are tried. The theorem holds for each


class Guarantee(NamedTuple):
    regret: float
    changes: np.ndarray  # the breakpoints at which some mean moves
    deadlines: np.ndarray  # d: each is to cause one restart, within this many rounds


def regret_bound(policy: Any, env: Any) -> float:
    """A bound on the expected regret of a certified or guarded policy on an environment whose means change.

    Args:
      policy: `rcpd-guarded` or `rcpd-certified` on an exact engine, with a v that is true of the environment.
      env: one environment whose means are constant between breakpoints, and no longer than the policy's horizon.

    Returns:
      The bound of theorem 4, or inf if an epoch is too short for it to hold.

    >>> import rcpd_jax as rcpd
    >>> env = rcpd.make_scenario("paper-gaussian")
    >>> regret_bound(rcpd.policy_for(env, "rcpd-certified"), env)
    inf
    """
    return guarantee(policy, env).regret


def guarantee(policy: Any, env: Any) -> Guarantee:
    """The least of the theorem's bounds, with the deadlines behind it."""
    policy, trust = guard_and_trust(policy)
    _check(policy, env)
    means = np.asarray(env.means, float)
    real = np.diff(means, axis=0).any(axis=1)
    means, changes = means[np.append(True, real)], np.asarray(env.breakpoints)[real]
    lengths, gaps = np.diff([0, *changes, env.horizon]), means.max(axis=1, keepdims=True) - means
    rates = [policy.exploration.rate_after(policy.n_arms, alarms) for alarms in range(len(means))]
    periods = np.array([int(period(policy.n_arms, rate)) for rate in rates], float)

    shifts = np.abs(np.diff(means, axis=0)).max(axis=1)
    enough = np.reshape([_enough(policy.detector, shift, env.horizon) for shift in shifts], (-1, len(MISSES)))
    deadlines = enough.T * periods[:-1]  # for each β and change
    around = np.pad(deadlines, ((0, 0), (1, 1)))
    holds = np.all(around[:, :-1] + around[:, 1:] <= lengths, axis=1)
    if not holds.any():
        return Guarantee(np.inf, changes, deadlines[-1])

    steady = sum(learning_bound(policy.inner, trust, row) for row in gaps)
    forced = np.ceil(lengths / periods) @ gaps.sum(axis=1)
    unlucky = env.horizon * float(policy.detector.gamma) + 2 * len(changes) * MISSES[holds]
    bounds = steady + forced + deadlines[holds] @ gaps[1:].max(axis=1) + unlucky * (lengths @ gaps.max(axis=1))
    return Guarantee(float(bounds.min()), changes, deadlines[holds][bounds.argmin()])


def _enough(detector: CatoniFCS, shift: float, most: int) -> np.ndarray:
    """For each β, the least number of rewards that is enough for a shift, or inf. It works in units of the noise."""
    bets = detector.bets(most)
    p, scale = float(bets.p), float(bets.scale)
    lambdas, drifts = (np.cumsum(np.asarray(x, float), axis=1) for x in (bets.scaled, bets.drifts))
    with np.errstate(over="ignore"):
        x = np.clip((lambdas / (p * drifts)) ** (1 / (p - 1)) - 1, 0, shift / scale / 2)  # where the sum is largest
    excess = lambdas * x - drifts * (1 + (1 + x) ** p) - np.asarray(bets.thresholds)[:, None]
    counts = np.searchsorted(np.maximum.accumulate(excess.max(axis=0)), -np.log(MISSES)) + 1
    return np.where(counts <= most, counts, np.inf)


def _check(policy: Any, env: Any) -> None:
    if not isinstance(getattr(policy, "inner", None), CatoniUCB) or not is_certified(policy) or policy.n_min > 1:
        raise checks.InputError("Only rcpd-certified and rcpd-guarded have this bound.")
    if isinstance(env, Drifting | Replay) or np.ndim(env.breakpoints) > 1:
        raise checks.InputError("This bound is for one environment, with means that are constant between breakpoints.")
    checks.same_arms("The policy", policy, env.n_arms)
    if "lattice" in (policy.detector.engine, policy.inner.engine):
        raise checks.InputError("This bound is proved for the exact engines only. Leave out engine='lattice'.")
    if min(policy.inner.horizon, policy.detector.sequence().horizon) < env.horizon:
        raise checks.InputError(f"This bound needs a horizon and a capacity of at least {env.horizon:,} rounds.")
    for part in (policy.detector, policy.inner):
        if (moment := env.moment(part.epsilon)) > (1 + 1e-5) * part.v:
            raise checks.InputError(f"This bound needs a true v. The noise has {moment:g}, so give at least that.")
