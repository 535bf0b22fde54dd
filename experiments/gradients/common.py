"""The streams and the scenarios that the parts of the study share."""

from typing import Any, NamedTuple

import jax
import numpy as np

import rcpd_jax as rcpd
from experiments.paper.delays import first_alarms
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
    means = shift * (np.arange(horizon(study)) >= change(study))
    return noise.sample(jax.random.key(study.seed), np.tile(means, (study.size(count, 4), 1)))


def true_delays(study: Study, detector: Any, xs: Any) -> np.ndarray:
    """Without the false alarms. A miss counts as the rest of the stream."""
    alarms = np.asarray(first_alarms(detector, xs))
    delays = np.where(alarms < 0, horizon(study), alarms) - change(study)
    return delays[delays >= 0]


def width(detector: Any, xs: Any) -> Any:
    """The geometric mean of the interval's widths after 1/16, 1/4 and all of a stream, as the tuning takes it."""
    moment = detector.schedule, detector.v, detector.epsilon, detector.gamma
    lower, upper = jax.vmap(lambda count: rcpd.catoni_interval(xs, *moment, count=count))(
        len(xs) // np.array([16, 4, 1])
    )
    return (upper - lower).prod() ** (1 / 3)


def regrets(study: Study, envs: Any, trials: int, **schedules: Any) -> np.ndarray:
    return study.compare(envs, [lambda env: rcpd.policy_for(env, "rcpd-certified", **schedules)], trials).regret[:, 0]
