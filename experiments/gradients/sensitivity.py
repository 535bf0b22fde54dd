"""What a wrong v or epsilon does to the detector."""

import numpy as np

import rcpd_jax as rcpd
from experiments.delays import first_alarms
from experiments.gradients import common
from experiments.study import Study, interval, table


def wrong_moments(study: Study) -> None:
    rows, noise = [], common.CASES["½"].noise
    quiet, shifted = (common.streams(study, noise, shift, 2000) for shift in (0, 1))
    for v, epsilon in ((1.0, 0.5), (4.0, 0.5), (0.25, 0.5), (0.05, 0.5), (1.0, 0.25), (1.0, 1.0)):
        detector = rcpd.CatoniFCS(v, epsilon, common.GAMMA, common.horizon(study))
        lags = common.true_delays(study, detector, shifted)
        rows.append([v, epsilon, interval(lags), f"{np.mean(first_alarms(detector, quiet) >= 0):.1%}"])
    study.publish(common.PAGE, "wrong", table(["Assumed v", "Assumed ε", "Delay", "Streams with a false alarm"], rows))
