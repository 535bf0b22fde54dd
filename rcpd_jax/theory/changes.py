"""Theorem 4 of docs/background/theory.md: the regret when the means change."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from rcpd_jax.catoni.detector import CatoniFCS
from rcpd_jax.environments.drift import Drifting
from rcpd_jax.environments.replay import Replay
from rcpd_jax.policies.catoni_ucb import CatoniUCB
from rcpd_jax.policies.exploration import period
from rcpd_jax.runtime import checks
from rcpd_jax.theory.horizons import warn_if_empty
from rcpd_jax.theory.learning import learning_bound
from rcpd_jax.theory.steady import check_provable, guard_and_trust, is_certified
from rcpd_jax.theory.tables import Table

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
      The bound of theorem 4, or inf if an epoch is too short for it to hold. If it is above the regret of always
      playing the worst arm, a `SettingsWarning` says so, and from which horizon it would be under that.

    >>> import rcpd_jax as rcpd
    >>> env = rcpd.PiecewiseStationary([[0, 1.5], [3, 1.5]], [25_000], 50_000)
    >>> regret_bound(rcpd.policy_for(env, "rcpd-certified", exploration_scale=1.0), env) < float(env.uniform_regret())
    True
    """
    bound, (guard, trust) = guarantee(policy, env).regret, guard_and_trust(policy)
    worst = np.diff([0, *env.breakpoints, env.horizon]) @ np.ptp(np.asarray(env.means, float), axis=1)
    warn_if_empty(bound, worst, guard, env.horizon, lambda guard, longer: _stretched(guard, trust, env, longer).regret)
    return bound


def guarantee(policy: Any, env: Any) -> Guarantee:
    """The least of the theorem's bounds, with the deadlines behind it."""
    guard, trust = guard_and_trust(policy)
    _check(guard, env)
    return _stretched(guard, trust, env, env.horizon)


def _stretched(policy: Any, trust: float, env: Any, horizon: int) -> Guarantee:
    """The guarantee when the environment's epochs are stretched to fill `horizon` rounds."""
    check_provable(policy)
    means, breakpoints = np.asarray(env.means, float), np.asarray(env.breakpoints, np.int64) * horizon // env.horizon
    real = np.diff(means, axis=0).any(axis=1)
    means, changes = means[np.append(True, real)], breakpoints[real]
    lengths, gaps = np.diff([0, *changes, horizon]), means.max(axis=1, keepdims=True) - means
    rates = policy.exploration.rate_after(policy.n_arms, jnp.arange(len(means)))
    periods = np.asarray(period(policy.n_arms, rates), float)

    shifts = np.abs(np.diff(means, axis=0)).max(axis=1)
    enough = np.reshape(_enough(policy.detector, shifts, horizon), (-1, len(MISSES)))
    deadlines = enough.T * periods[:-1]  # for each β and change
    around = np.pad(deadlines, ((0, 0), (1, 1)))
    holds = np.all(around[:, :-1] + around[:, 1:] <= lengths, axis=1)
    if not holds.any():
        return Guarantee(np.inf, changes, deadlines[-1])

    steady = learning_bound(policy.inner, trust, gaps)
    forced = np.ceil(lengths / periods) @ gaps.sum(axis=1)
    unlucky = horizon * float(policy.detector.gamma) + 2 * len(changes) * MISSES[holds]
    bounds = steady + forced + deadlines[holds] @ gaps[1:].max(axis=1) + unlucky * (lengths @ gaps.max(axis=1))
    return Guarantee(float(bounds.min()), changes, deadlines[holds][bounds.argmin()])


def _enough(detector: CatoniFCS, shifts: np.ndarray, most: int) -> np.ndarray:
    """For each shift and β, the least number of rewards that is enough, or inf."""
    schedule = detector.sequence().schedule
    table = Table.of(schedule, most, detector.v, detector.epsilon, detector.gamma, detector.constant)
    thresholds, levels = table.thresholds[:, None], -np.log(MISSES)

    def least(counts: np.ndarray, lambdas: np.ndarray, drifts: np.ndarray, shift: float) -> np.ndarray:
        gains = table.gain(lambdas, drifts, shift / table.scale / 2)
        if table.ageless:
            with np.errstate(divide="ignore"):
                return np.where(gains > 0, np.ceil((thresholds + levels) / gains), np.inf).min(axis=0)
        excess = np.maximum.accumulate((counts * gains - thresholds).max(axis=0))
        return np.append(counts, np.inf)[np.searchsorted(excess, levels)]

    found = np.min([[least(*chunk, shift) for shift in shifts] for chunk in table.averages()], axis=0)
    return np.where(found <= most, found, np.inf)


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
