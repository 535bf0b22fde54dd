"""The default policy's plain regret: on published problems, and when it is told a wrong horizon."""

import numpy as np

import rcpd_jax as rcpd
from experiments.study import Study
from experiments.suite.report import PAGE


def published(study: Study) -> None:
    found = study.compare(
        study.size(["standard-1", "standard-2", "standard-4"], ["standard-4"]), ["rcpd", "glr-klucb"], 2048
    )
    study.publish(PAGE, "published", found.table("markdown"))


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
