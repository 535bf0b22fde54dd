"""Built-in scenarios by name."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rcpd_jax.environments.base import Environment
from rcpd_jax.environments.noise import Gaussian, Noise, Pareto
from rcpd_jax.environments.piecewise import PiecewiseStationary
from rcpd_jax.numerics.settings import build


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


SCENARIOS: dict[str, Callable[..., Environment]] = {
    "paper-gaussian": paper_gaussian,
    "paper-pareto": paper_pareto,
}


def make_scenario(name: str, horizon: int | None = None, **settings: Any) -> Environment:
    """A built-in environment. Its breakpoints stretch with `horizon`.

    >>> make_scenario("paper-gaussian", horizon=15000).breakpoints[:2].tolist()
    [2140, 4290]
    """
    env = build("scenario", SCENARIOS, name, settings)
    return env if horizon is None else env.with_horizon(horizon)
