"""Which settings matter to the regret, and what a wrong v or epsilon does to the detector."""

from typing import Any

import jax.numpy as jnp
import numpy as np

import rcpd_jax as rcpd
from experiments.delays import first_alarms
from experiments.gradients import common
from experiments.study import Study, interval, table

SETTINGS = {"v": 3.0, "epsilon": 0.5, "false_alarm": 0.05, "exploration_scale": 0.1}


def settings(study: Study) -> None:
    env = rcpd.make_scenario("paper-pareto", common.horizon(study))

    def build(logs: Any) -> Any:
        return rcpd.policy_for(env, "rcpd-certified", **dict(zip(SETTINGS, jnp.exp(logs), strict=True)))

    found = rcpd.regret_gradient(
        env, build, np.log([*SETTINGS.values()]), study.seed, study.size(16384, 16), spread=0.1
    )
    rows = [
        [f"`{name}` = {value:g}", f"{slope / found.regret:.2f} ± {1.96 * error / found.regret:.2f}"]
        for (name, value), slope, error in zip(SETTINGS.items(), found.gradient, found.error, strict=True)
    ]
    study.publish(common.PAGE, "regret", table(["Setting", "∂ ln regret / ∂ ln setting"], rows))


def wrong_moments(study: Study) -> None:
    rows, noise = [], common.CASES["½"].noise
    quiet, shifted = (common.streams(study, noise, shift, 2000) for shift in (0, 1))
    for v, epsilon in ((1.0, 0.5), (4.0, 0.5), (0.25, 0.5), (0.05, 0.5), (1.0, 0.25), (1.0, 1.0)):
        detector = rcpd.CatoniFCS(v, epsilon, common.GAMMA, common.horizon(study))
        lags = common.true_delays(study, detector, shifted)
        rows.append([v, epsilon, interval(lags), f"{np.mean(first_alarms(detector, quiet) >= 0):.1%}"])
    study.publish(common.PAGE, "wrong", table(["Assumed v", "Assumed ε", "Delay", "Streams with a false alarm"], rows))
