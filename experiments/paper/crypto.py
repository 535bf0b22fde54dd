"""The fit to cryptocurrency prices, and regret against SW-UCB and MR-APE."""

import numpy as np

import rcpd_jax as rcpd
from experiments.paper import common
from experiments.study import Study
from rcpd_jax import plots

RIVALS = ("sw-ucb", "mr-ape")


def fit(study: Study) -> None:
    files = [study.data / "crypto" / f"coin_{name}.csv" for name in ("Bitcoin", "Ethereum", "XRP", "Litecoin")]
    found = rcpd.fit_scenario(files, start="2016-04-01")
    steps = np.repeat(found.env.means, np.diff([0, *found.env.breakpoints, found.env.horizon]), axis=0)
    left = np.mean((found.prices - steps) ** 2) / found.prices.var(axis=0).mean()
    figure = f"they leave {left:.0%} of the constants' squared error"
    row = common.fact("Steps fit the prices better than constants", left < 1, figure)
    common.publish_claims(study, "crypto fit", [row])
    study.save_plot("crypto-fit", plots.plot_fit(found))


def run(study: Study) -> None:
    results = common.compare(study, env := rcpd.make_scenario("crypto"), RIVALS)
    common.publish_claims(study, "crypto", [common.beats(results, rival, "on crypto") for rival in RIVALS])
    study.save_plot("crypto-regret", plots.plot_regret(results, env.breakpoints, "crypto"))
