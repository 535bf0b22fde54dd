"""Built-in scenarios by name."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rcpd_jax.environments.base import Environment
from rcpd_jax.environments.hard_instance import hard_instance
from rcpd_jax.environments.noise import Gaussian, Noise, Pareto, StudentT
from rcpd_jax.environments.piecewise import PiecewiseStationary
from rcpd_jax.numerics import checks


def equal_epochs(arm_means: Any, horizon: int, noise: Noise) -> PiecewiseStationary:
    """An environment from one row of means for each arm."""
    means = np.transpose(arm_means)
    return PiecewiseStationary(means, np.round(np.arange(1, len(means)) * horizon / len(means)), horizon, noise)


def paper_gaussian() -> Environment:
    """The paper's seven epochs with unit Gaussian noise."""
    arms = [
        [1.2, 1.5, 1.5, 2.0, 1.8, 1.2, 1.2],
        [1.0, 1.8, 2.4, 1.8, 1.0, 1.8, 1.0],
        [0.5, 0.5, 0.5, 0.5, 1.0, 0.5, 1.7],
    ]
    return equal_epochs(arms, 1500, Gaussian())


def paper_pareto() -> Environment:
    """The paper's seven epochs with Pareto noise of infinite variance."""
    arms = [
        [1.2, 1.5, 2.0, 2.0, 1.2, 1.2, 0.8],
        [1.0, 2.4, 1.8, 2.8, 1.0, 1.5, 2.0],
        [0.5, 0.5, 0.5, 0.5, 1.7, 1.7, 2.9],
    ]
    return equal_epochs(arms, 1500, Pareto(v=3.0, epsilon=0.5, tail_index=1.6))


def crypto() -> Environment:
    """Seven epochs fitted to four coins' daily prices, April 2016 to July 2021, with Pareto noise.

    The prices are from CoinMarketCap, by way of sudalairajkumar's "Cryptocurrency Historical Prices" on
    Kaggle. The numbers below are the output of

        rcpd fit coin_Bitcoin.csv coin_Ethereum.csv coin_XRP.csv coin_Litecoin.csv --start 2016-04-01
    """
    means = [
        [0.206777, 0.262086, 0.248207, 0.299152],
        [1.40817, 2.21621, 4.60281, 3.38015],
        [0.844112, 1.55306, 2.20433, 2.09075],
        [0.838828, 0.582498, 0.898315, 0.84559],
        [4.56099, 3.70821, 1.32127, 2.44843],
        [5.37579, 6.83343, 4.16705, 3.94953],
        [3.52223, 5.50695, 2.39119, 2.20367],
    ]
    names = ("Bitcoin", "Ethereum", "XRP", "Litecoin")
    return PiecewiseStationary(means, [620, 669, 803, 1737, 1835, 1874], 1923, Pareto(v=3.0), arm_names=names)


def sensitivity(delta: float = 2.0) -> Environment:
    """The paper's single change at round 200 of 500: the best arm gains 1, and the second gains delta."""
    checks.finite(delta=delta)
    return PiecewiseStationary([[1.0, 0.8, 0.5], [2.0, 0.8 + delta, 0.5]], [200], 500, Pareto(v=3.0))


def _stationary(*means: float) -> Callable[[], Environment]:
    def scenario() -> Environment:
        return PiecewiseStationary([means], [], 300, Pareto(v=3.0))

    scenario.__doc__ = f"The paper's stationary instance with means {', '.join(map(str, means))} and Pareto noise."
    return scenario


def student_t() -> Environment:
    """The means of paper-gaussian, with Student-t noise of 1.5 degrees of freedom."""
    return paper_gaussian().replace(noise=StudentT(1.5))


def many_arms(seed: int = 0) -> Environment:
    """Ten arms and five random breakpoints, at which each mean is redrawn from [0, 3] with probability ½."""
    checks.whole(0, seed=seed)
    random = np.random.RandomState(seed)  # its stream is frozen, so the scenario is the same with any NumPy
    means = random.uniform(0, 3, (6, 10))
    for epoch in range(1, 6):
        means[epoch] = np.where(random.rand(10) < 0.5, means[epoch], means[epoch - 1])
    breakpoints = np.sort(random.choice(np.arange(100, 5000, 50), 5, replace=False))
    return PiecewiseStationary(means.round(2), breakpoints, 5000, StudentT(3.0, 0.5))


def worst_arm() -> Environment:
    """Only the worst arm changes, and becomes the best, so that only exploration can find out."""
    return PiecewiseStationary([[1.0, 0.6, 0.0], [1.0, 0.6, 2.0]], [2500], 5000, StudentT(3.0, 0.5))


def skewed() -> Environment:
    """No change, and Pareto arms whose medians rank opposite to their means."""
    noise = Pareto(v=[3.0, 0.3, 3.0], epsilon=0.5, tail_index=1.8, skew=[1, 1, -1])
    return PiecewiseStationary([[1.0, 0.85, 0.7]], [], 10000, noise)


BUILT_IN: dict[str, Callable[..., Environment]] = {
    "paper-gaussian": paper_gaussian,
    "paper-pareto": paper_pareto,
    "crypto": crypto,
    "sensitivity": sensitivity,
    "stationary-1": _stationary(1, 0.5, 0.1),
    "stationary-2": _stationary(1, 0.8, 0.7),
    "stationary-3": _stationary(1, 0.9, 0.1),
    "stationary-4": _stationary(1, 0.5, 0.5),
    "student-t": student_t,
    "many-arms": many_arms,
    "worst-arm": worst_arm,
    "skewed": skewed,
    "lower-bound": hard_instance,
}
