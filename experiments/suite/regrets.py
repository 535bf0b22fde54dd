"""The default policy's plain regret: on published problems, and over ever longer steady ones."""

import itertools

import numpy as np

import rcpd_jax as rcpd
from experiments.study import Study
from experiments.suite.report import PAGE

STEADY = {
    "Gaussian, means 0, 0.5 and 1": ([0.0, 0.5, 1.0], rcpd.Gaussian()),
    "Clicks, 2%, 3% and 5%": ([0.02, 0.03, 0.05], rcpd.Bernoulli()),
}


def published(study: Study) -> None:
    found = study.compare(
        study.size(["standard-1", "standard-2", "standard-4"], ["standard-4"]), ["rcpd", "glr-klucb"], 2048
    )
    study.publish(PAGE, "published", found.table("markdown"))


def growth(study: Study) -> None:
    cases = itertools.product(STEADY.items(), study.size((1000, 10_000, 100_000), (100,)))
    envs = {
        (label, rounds): rcpd.PiecewiseStationary([means], [], rounds, noise)
        for (label, (means, noise)), rounds in cases
    }
    found = study.compare(envs, ["rcpd"], 256, settings=["Problem", "Rounds"])
    study.publish(PAGE, "growth", found.table("markdown", by=["Problem", "Rounds"]))


def wrong_horizon(study: Study) -> None:
    rounds, names = study.size(8192, 100), {"rcpd": {}, "rcpd-guarded": {"v": 1.0}}
    steady = rcpd.PiecewiseStationary([[0.0, 0.5, 1.0]], [], rounds)
    envs = {
        "Steady": steady,
        "Two changes": steady.replace(means=np.eye(3), breakpoints=[rounds // 3, 2 * rounds // 3]),
    }
    policies = {
        (x, told): rcpd.make_policy(x, 3, told, **names[x])
        for x in names
        for told in study.size((200, 8192, 200_000), (50,))
    }
    study.publish(PAGE, "horizon", study.compare(envs, policies, 128).table("markdown"))
