"""The paper's bounds, with its constants as printed."""

import math
from typing import Any, NamedTuple

import numpy as np

from rcpd_jax.environments.drift import Drifting
from rcpd_jax.policies.presets import change_rate, paper_n_min
from rcpd_jax.runtime import checks


def lower_bound(n_arms: int, horizon: int, epochs: int, v: float, epsilon: float) -> float:
    """The paper's lower bound on regret.

    Args:
      n_arms: the number of arms, K.
      horizon: the number of rounds, T.
      epochs: the number of changes, plus 1.
      v: a bound on the noise's moment: E|X − mean|^(1 + epsilon) ≤ v.
      epsilon: the order of that moment, less 1. It is in (0, 1], and 1 means a finite variance.

    Returns:
      The regret that every policy suffers on some instance, which is (K·epochs)^(ε/p)·(v·T)^(1/p)/25.
    """
    checks.whole(n_arms=n_arms, horizon=horizon, epochs=epochs)
    checks.moment(v, epsilon)
    return ((n_arms * epochs) ** epsilon * v * horizon) ** (1 / (1 + epsilon)) / 25


def n_min(horizon: int, epsilon: float) -> int:
    """The pull of an arm at which the paper's Algorithm 1 starts to watch it.

    Args:
      horizon: the number of rounds, T.
      epsilon: the order of the noise's finite moment, less 1.

    Returns:
      ⌈68·ln(T^(p/ε))⌉, where p = 1 + ε.

    >>> [n_min(horizon, 1.0) for horizon in (300, 1500)]
    [776, 995]
    """
    checks.whole(horizon=horizon)
    return math.ceil(paper_n_min(horizon, epsilon))


def width_bound(samples: int, v: float, epsilon: float, gamma: float) -> float:
    """The paper's bound on the width of Catoni's interval.

    Args:
      samples: the number of samples, at least `n_min`.
      v: a bound on the noise's moment: E|X − mean|^(1 + epsilon) ≤ v.
      epsilon: the order of that moment, less 1. It is in (0, 1], and 1 means a finite variance.
      gamma: the chance that a confidence sequence ever excludes the mean.

    Returns:
      The width that the interval stays under with probability 1 − gamma/4.
    """
    checks.whole(samples=samples)
    checks.moment(v, epsilon)
    checks.probability(gamma=gamma)
    p, level = 1 + epsilon, math.log(2 / gamma) + 2 * math.log(2 + math.log(samples))
    return 68 * p * v ** (1 / p) * (level / samples) ** (epsilon / p)


def _samples_to_detect(constant: float, shift: Any, horizon: int, v: float, epsilon: float) -> Any:
    """ln ln(1/shift) is negative or undefined for shifts above 1/e, and counts as 0 there."""
    with np.errstate(divide="ignore", over="ignore"):
        shift = np.asarray(shift, float)
        logs = np.log(np.maximum(-np.log(shift), 1)) + math.log(horizon)
        return 6 * (v * (constant / shift) ** (1 + epsilon)) ** (1 / epsilon) * logs


def delay_bound(shift: float, horizon: int, v: float, epsilon: float) -> float:
    """The paper's bound on the detector's delay, at gamma = 2/T³.

    Args:
      shift: the size of the change.
      horizon: the number of rounds, T.
      v: a bound on the noise's moment: E|X − mean|^(1 + epsilon) ≤ v.
      epsilon: the order of that moment, less 1. It is in (0, 1], and 1 means a finite variance.

    Returns:
      A number of samples that the delay stays under with probability 1 − 14/T.
    """
    checks.positive(shift=shift)
    checks.whole(horizon=horizon)
    checks.moment(v, epsilon)
    return float(_samples_to_detect(472, shift, horizon, v, epsilon))


class EpochCheck(NamedTuple):
    lengths: np.ndarray
    needed: np.ndarray  # infinite where a neighbouring breakpoint leaves some arm unchanged
    holds: bool


class RegretTerms(NamedTuple):
    detection: float
    stationary: float
    exploration: float


def _epochs(env: Any, exploration_rate: float | None, changed_only: bool) -> tuple[np.ndarray, np.ndarray, float]:
    """Each epoch's length, the smallest change at either of its ends, and η."""
    if isinstance(env, Drifting):
        raise checks.InputError("This bound is for means that are constant between breakpoints, and these drift.")
    rate = float(change_rate(env.changes, env.horizon)) ** 0.5 if exploration_rate is None else exploration_rate
    checks.positive_fraction(exploration_rate=rate)
    shifts = np.abs(np.diff(np.asarray(env.means), axis=0))
    smallest = np.where(changed_only & (shifts == 0), np.inf, shifts).min(axis=1)
    smallest = np.concatenate([[np.inf], smallest, [np.inf]])
    return np.diff([0, *env.breakpoints, env.horizon]), np.minimum(smallest[:-1], smallest[1:]), rate


def check_epochs(env: Any, exploration_rate: float | None = None, *, changed_only: bool = False) -> EpochCheck:
    """Check whether each epoch is as long as the paper's regret bound assumes: 2·n_min + 2·⌈Lⱼ·K/η⌉.

    Args:
      env: the environment.
      exploration_rate: η. The default is √(Υ/T), for Υ changes in T rounds.
      changed_only: whether to take the smallest change over the arms that do change. As printed it is over all arms,
        and so may be 0.

    Returns:
      A named tuple of the epochs' `lengths`, the lengths `needed`, and whether the assumption `holds`.
    """
    lengths, shifts, rate = _epochs(env, exploration_rate, changed_only)
    epsilon = env.usual_epsilon()
    pulls = _samples_to_detect(236, shifts, env.horizon, env.v, epsilon)
    needed = 2 * n_min(env.horizon, epsilon) + 2 * np.ceil(pulls * env.n_arms / rate)
    return EpochCheck(lengths, needed, bool(np.all(lengths >= needed)))


def regret_terms(env: Any, exploration_rate: float | None = None, *, changed_only: bool = False) -> RegretTerms:
    """The terms A, B₁ and C of the paper's regret bound with Robust UCB inside, less the constant that O(·) hides.

    Args:
      env: the environment.
      exploration_rate: η. The default is √(Υ/T), for Υ changes in T rounds.
      changed_only: as in `check_epochs`.

    Returns:
      A named tuple of the `detection`, `stationary` and `exploration` terms.
    """
    lengths, shifts, rate = _epochs(env, exploration_rate, changed_only)
    means, v, epsilon = np.asarray(env.means), env.v, env.usual_epsilon()
    gaps = means.max(axis=1, keepdims=True) - means
    worst = gaps.max(axis=1)
    with np.errstate(divide="ignore"):
        pulls = (v / shifts ** (1 + epsilon)) ** (1 / epsilon) * math.log(env.horizon)
        per_arm = np.where(gaps > 0, (v / gaps) ** (1 / epsilon), 0)
    detection = np.sum(pulls[worst > 0] * worst[worst > 0]) * math.ceil(env.n_arms / rate)
    return RegretTerms(float(detection), float(per_arm.sum(axis=1) @ np.log(lengths)), float(rate * lengths @ worst))
