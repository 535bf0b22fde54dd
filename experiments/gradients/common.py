"""The streams and the scenarios that the parts of the study share."""

from typing import Any, NamedTuple

import jax
import numpy as np

import rcpd_jax as rcpd
from experiments.delays import delays, shifted
from experiments.study import Study

PAGE, GAMMA = "gradients.md", 1e-3


class Case(NamedTuple):
    noise: Any  # with v = 1
    epsilon: float
    scenario: str


CASES = {"1": Case(rcpd.Gaussian(), 1.0, "paper-gaussian"), "½": Case(rcpd.Pareto(1.0, 0.5), 0.5, "paper-pareto")}


def horizon(study: Study) -> int:
    return study.size(1500, 30)


def change(study: Study) -> int:
    return int(0.6 * horizon(study))


def cases(study: Study) -> dict[str, Case]:
    return dict(list(CASES.items())[: study.size(2, 1)])


def streams(study: Study, noise: Any, shift: float, count: int) -> Any:
    """Seeded apart from the tuning, whose key is 0."""
    return shifted(noise, jax.random.key(study.seed), shift, change(study), (study.size(count, 4), horizon(study)))


def true_delays(study: Study, detector: Any, xs: Any) -> np.ndarray:
    return delays(detector, xs, change(study))


def width(detector: Any, xs: Any) -> Any:
    """The geometric mean of the interval's widths after 1/16, 1/4 and all of a stream, as the tuning takes it."""
    moment = detector.schedule, detector.v, detector.epsilon, detector.gamma
    lower, upper = jax.vmap(lambda count: rcpd.catoni_interval(xs, *moment, count=count))(
        len(xs) // np.array([16, 4, 1])
    )
    return (upper - lower).prod() ** (1 / 3)


def regrets(study: Study, envs: Any, trials: int, **schedules: Any) -> np.ndarray:
    return study.compare(envs, [lambda env: rcpd.policy_for(env, "rcpd-certified", **schedules)], trials).regret[:, 0]
