"""The baselines whose published tuning depends on the horizon T or the number of changes Υ.

Their tunings were made for rewards in [0, 1]. For other rewards, `scale` is the width of their range, or `low` and
`high` are its ends.
"""

import math
from typing import Any

import jax.numpy as jnp

from rcpd_jax.detectors.adwin import ADWIN
from rcpd_jax.detectors.bernoulli_glr import BernoulliGLR
from rcpd_jax.detectors.cusum import CUSUM
from rcpd_jax.detectors.glr import GLR
from rcpd_jax.detectors.two_halves import TwoHalves
from rcpd_jax.policies.baselines.ads_thompson import ADSThompson
from rcpd_jax.policies.baselines.beta_thompson import SlidingWindowThompson
from rcpd_jax.policies.baselines.discounted_ucb import DiscountedUCB
from rcpd_jax.policies.baselines.exp3s import Exp3S
from rcpd_jax.policies.baselines.glr_klucb import GLRKLUCB
from rcpd_jax.policies.baselines.klucb import SlidingWindowKLUCB
from rcpd_jax.policies.baselines.oracle_restart import OracleRestart
from rcpd_jax.policies.baselines.sliding_window_ucb import SlidingWindowUCB
from rcpd_jax.policies.baselines.thompson import DiscountedThompson
from rcpd_jax.policies.baselines.ucb import UCB
from rcpd_jax.policies.exploration import CyclicExploration, GrowingExploration, RandomExploration
from rcpd_jax.policies.presets import change_rate
from rcpd_jax.policies.robust_cpd_ucb import RobustCPDUCB
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import Scalar


def tuned_window(window: Scalar | None, changes: Scalar, horizon: int) -> Scalar:
    """The window that was given, or else Garivier and Moulines's, and at most the horizon."""
    if window is None:
        window = jnp.maximum(2 * (math.log(horizon) / change_rate(changes, horizon)) ** 0.5, 1)
    checks.positive(window=window)
    return jnp.minimum(window, horizon)


def sw_ucb(
    n_arms: int, horizon: int, changes: Scalar = 1, window: Scalar | None = None, xi: Scalar = 0.6, scale: Scalar = 1.0
) -> SlidingWindowUCB:
    """UCB over a sliding window, by default of 2·√(T·ln T/Υ) rounds."""
    return SlidingWindowUCB(n_arms, tuned_window(window, changes, horizon), horizon, xi, scale)


def _discount(discount: Scalar | None, changes: Scalar, horizon: int) -> Scalar:
    return 1 - change_rate(changes, horizon) ** 0.5 / 4 if discount is None else discount


def d_ucb(
    n_arms: int,
    horizon: int,
    changes: Scalar = 1,
    discount: Scalar | None = None,
    xi: Scalar = 0.6,
    scale: Scalar = 1.0,
) -> DiscountedUCB:
    """UCB on discounted rewards, by default with the discount 1 − √(Υ/T)/4."""
    return DiscountedUCB(n_arms, _discount(discount, changes, horizon), xi, scale)


def discounted_thompson(
    n_arms: int, horizon: int, changes: Scalar = 1, discount: Scalar | None = None, sigma: Scalar = 1.0
) -> DiscountedThompson:
    """Gaussian Thompson sampling on discounted rewards, by default with D-UCB's discount."""
    return DiscountedThompson(n_arms, _discount(discount, changes, horizon), sigma)


def m_ucb(
    n_arms: int,
    horizon: int,
    changes: Scalar = 1,
    window: Scalar = 80,
    threshold: Scalar | None = None,
    exploration_rate: Scalar | None = None,
    scale: Scalar = 1.0,
) -> RobustCPDUCB:
    """UCB, restarted when the halves of an arm's window differ by scale·√(window·ln(2KT²)/2)."""
    inner = UCB(n_arms, scale)
    checks.positive(window=window)
    threshold = scale * (window * math.log(2 * n_arms * horizon**2) / 2) ** 0.5 if threshold is None else threshold
    capacity = max(horizon, 2)
    rate = change_rate(changes, horizon) ** 0.5 if exploration_rate is None else exploration_rate
    detector = TwoHalves(jnp.minimum(window, capacity), threshold, capacity)
    return RobustCPDUCB(n_arms, inner, detector, CyclicExploration(rate))


def cusum_ucb(
    n_arms: int,
    horizon: int,
    changes: Scalar = 1,
    warm_up: Scalar = 100,
    drift: Scalar | None = None,
    threshold: Scalar | None = None,
    exploration_rate: Scalar | None = None,
    scale: Scalar = 1.0,
) -> RobustCPDUCB:
    """UCB with a CUSUM that restarts one arm: threshold scale·ln(T/Υ), and drift scale/10."""
    inner, rate = UCB(n_arms, scale), change_rate(changes, horizon)
    log_ratio = jnp.maximum(-jnp.log(rate), 1e-6)
    threshold = scale * log_ratio if threshold is None else threshold
    detector = CUSUM(threshold, scale / 10 if drift is None else drift, warm_up)
    exploration = RandomExploration(jnp.sqrt(rate * log_ratio) if exploration_rate is None else exploration_rate)
    return RobustCPDUCB(n_arms, inner, detector, exploration, restart="arm")


def glr_ucb(
    n_arms: int,
    horizon: int,
    sigma: Scalar = 1.0,
    delta: Scalar | None = None,
    exploration_scale: Scalar = 0.1,
    scale: Scalar = 1.0,
) -> RobustCPDUCB:
    """UCB, restarted by the Gaussian likelihood-ratio test at level delta, by default 1/√T."""
    detector = GLR(sigma, max(horizon, 2) ** -0.5 if delta is None else delta)
    return RobustCPDUCB(n_arms, UCB(n_arms, scale), detector, GrowingExploration(horizon, exploration_scale))


def oracle_restart(n_arms: int, breakpoints: Any = (), scale: Scalar = 1.0) -> OracleRestart:
    """UCB, restarted at the true breakpoints. A reference, not a rival."""
    return OracleRestart(n_arms, UCB(n_arms, scale), breakpoints)


def sw_klucb(
    n_arms: int, horizon: int, changes: Scalar = 1, window: Scalar | None = None, low: Scalar = 0.0, high: Scalar = 1.0
) -> SlidingWindowKLUCB:
    """kl-UCB over a sliding window, by default of 2·√(T·ln T/Υ) rounds."""
    return SlidingWindowKLUCB(n_arms, tuned_window(window, changes, horizon), horizon, low=low, high=high)


def sw_thompson(
    n_arms: int, horizon: int, changes: Scalar = 1, window: Scalar | None = None, low: Scalar = 0.0, high: Scalar = 1.0
) -> SlidingWindowThompson:
    """Beta Thompson sampling over a sliding window, by default of 2·√(T·ln T/Υ) rounds."""
    return SlidingWindowThompson(n_arms, tuned_window(window, changes, horizon), horizon, low=low, high=high)


def glr_klucb(
    n_arms: int,
    horizon: int,
    changes: Scalar = 1,
    delta: Scalar | None = None,
    exploration_rate: Scalar | None = None,
    restart: str = "arm",
    low: Scalar = 0.0,
    high: Scalar = 1.0,
) -> GLRKLUCB:
    """kl-UCB, restarted by the Bernoulli likelihood-ratio test: delta 1/√(KΥT), exploration 0.05·√(KΥ·ln T/T)."""
    rate = n_arms * change_rate(changes, horizon)
    if delta is None:
        delta = jnp.minimum(1 / (horizon * rate**0.5), 0.5)
    if exploration_rate is None:
        exploration_rate = jnp.minimum(0.05 * (rate * math.log(horizon)) ** 0.5, 1)
    return GLRKLUCB(n_arms, BernoulliGLR(delta), CyclicExploration(exploration_rate), restart, low=low, high=high)


def exp3s(
    n_arms: int,
    horizon: int,
    changes: Scalar = 1,
    exploration_rate: Scalar | None = None,
    share: Scalar | None = None,
    low: Scalar = 0.0,
    high: Scalar = 1.0,
) -> Exp3S:
    """Exponential weights that share 1/T with all arms, and explore at √(K·(Υ·ln KT + e)/((e − 1)·T))."""
    if exploration_rate is None:
        cost = change_rate(changes, horizon) * math.log(n_arms * horizon) + math.e / horizon
        exploration_rate = jnp.minimum((n_arms * cost / (math.e - 1)) ** 0.5, 1)
    return Exp3S(n_arms, exploration_rate, 1 / horizon if share is None else share, low=low, high=high)


def ads_thompson(
    n_arms: int, horizon: int, delta: Scalar = 0.001, low: Scalar = 0.0, high: Scalar = 1.0
) -> ADSThompson:
    """Beta Thompson sampling over a window that ADWIN shrinks for all arms when one of them changes."""
    return ADSThompson(n_arms, ADWIN(delta), horizon, low=low, high=high)
