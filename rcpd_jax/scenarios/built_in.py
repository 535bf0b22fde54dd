"""Built-in scenarios by name."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rcpd_jax.environments.base import Environment
from rcpd_jax.environments.drift import drifting
from rcpd_jax.environments.hard_instance import hard_instance
from rcpd_jax.environments.noise import Bernoulli, Gaussian, Noise, Pareto, Revenue, StudentT, TimeOuts
from rcpd_jax.environments.piecewise import PiecewiseStationary
from rcpd_jax.runtime import checks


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


def drift() -> Environment:
    """Three arms whose means rise and fall smoothly, twice over, so that each is the best in turn."""
    angles = 2 * np.pi * (np.linspace(0, 2, 49)[:, None] + np.arange(3) / 3)
    return drifting((1 + np.cos(angles)).round(3) / 2, 5000, Gaussian(0.5))


def skewed() -> Environment:
    """No change, and Pareto arms whose medians rank opposite to their means."""
    noise = Pareto(v=[3.0, 0.3, 3.0], epsilon=0.5, tail_index=1.8, skew=[1, 1, -1])
    return PiecewiseStationary([[1.0, 0.85, 0.7]], [], 10000, noise)


def clicks() -> Environment:
    """Four banners with click rates of 1% to 7%, whose best one changes three times."""
    arms = [
        [0.050, 0.020, 0.020, 0.030],
        [0.030, 0.030, 0.070, 0.030],
        [0.020, 0.045, 0.045, 0.015],
        [0.010, 0.010, 0.010, 0.060],
    ]
    return equal_epochs(arms, 40000, Bernoulli())


def revenue() -> Environment:
    """Four offers. A visit brings nothing, or with a chance of 2% to 12% a lognormal sale that averages 40."""
    arms = [
        [3.6, 1.6, 1.6, 2.4],
        [2.4, 2.4, 4.8, 2.0],
        [1.6, 4.0, 3.2, 1.2],
        [0.8, 0.8, 0.8, 4.4],
    ]
    return equal_epochs(arms, 40000, Revenue(40.0))


def time_outs() -> Environment:
    """Four routes that answer in 40 to 60 ms, or with a chance of up to 4% time out near 2,000 ms."""
    latencies, timeout = np.array([[40.0], [45.0], [50.0], [60.0]]), 2000.0
    chances = [
        [0.000, 0.030, 0.030, 0.020],
        [0.020, 0.020, 0.000, 0.040],
        [0.010, 0.000, 0.040, 0.020],
        [0.020, 0.010, 0.010, 0.000],
    ]
    waits = (latencies + chances * (timeout - latencies)).round(2)
    return equal_epochs(-waits, 20000, TimeOuts(latencies[:, 0], timeout))


def yahoo() -> Environment:
    """The click rates of six articles on Yahoo's front page, in nine equal epochs.

    The rates are those of Cao, Wen, Kveton and Xie (2019), as tabulated in SMPyBandits (MIT licence).
    """
    arms = [
        [0.071, 0.055, 0.040, 0.040, 0.030, 0.030, 0.020, 0.020, 0.020],
        [0.041, 0.053, 0.063, 0.042, 0.032, 0.032, 0.022, 0.022, 0.022],
        [0.032, 0.032, 0.032, 0.043, 0.055, 0.020, 0.020, 0.020, 0.034],
        [0.030, 0.030, 0.030, 0.030, 0.030, 0.030, 0.045, 0.057, 0.057],
        [0.020, 0.008, 0.008, 0.008, 0.008, 0.008, 0.008, 0.008, 0.022],
        [0.011, 0.011, 0.011, 0.011, 0.011, 0.021, 0.021, 0.011, 0.011],
    ]
    return equal_epochs(arms, 20000, Bernoulli())


def standard_1() -> Environment:
    """Problem 1 of Besson's thesis: three Bernoulli arms, of which one changes at a time."""
    means = [[0.3, 0.5, 0.9], [0.3, 0.2, 0.9], [0.3, 0.2, 0.1], [0.7, 0.2, 0.1], [0.7, 0.5, 0.1]]
    return PiecewiseStationary(means, [1000, 2000, 3000, 4000], 5000, Bernoulli())


def standard_2() -> Environment:
    """Problem 2 of Besson's thesis: three Bernoulli arms, which all change a little each time."""
    means = [[0.4, 0.5, 0.9], [0.5, 0.4, 0.7], [0.6, 0.3, 0.5], [0.7, 0.2, 0.3], [0.8, 0.1, 0.1]]
    return PiecewiseStationary(means, [1000, 2000, 3000, 4000], 5000, Bernoulli())


def standard_4() -> Environment:
    """Problem 4 of Besson's thesis: three Bernoulli arms, with one long epoch and then four short ones."""
    means = [[0.1, 0.5, 0.9], [0.3, 0.4, 0.1], [0.5, 0.3, 0.2], [0.7, 0.4, 0.3], [0.1, 0.5, 0.2]]
    return PiecewiseStationary(means, [2500, 3125, 3750, 4375], 5000, Bernoulli())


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
    "drift": drift,
    "skewed": skewed,
    "clicks": clicks,
    "revenue": revenue,
    "time-outs": time_outs,
    "yahoo": yahoo,
    "standard-1": standard_1,
    "standard-2": standard_2,
    "standard-4": standard_4,
    "lower-bound": hard_instance,
}
