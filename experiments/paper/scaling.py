"""Beyond the paper: regret against the horizon, and delay against the size of the change."""

from typing import Any

import jax
import numpy as np
from matplotlib.ticker import NullFormatter
from scipy import stats

import rcpd_jax as rcpd
from experiments.delays import delays, shifted
from experiments.paper import common
from experiments.study import Study, panels, table
from experiments.tuning import tune


def slope(xs: Any, ys: Any) -> str:
    """The exponent of a power law through the points, with its 95% interval."""
    if len(xs) < 3:
        return "too few points"
    fit = stats.linregress(np.log(xs), np.log(ys))
    return f"{fit.slope:.2f} ± {stats.t.ppf(0.975, len(xs) - 2) * fit.stderr:.2f}"


def regret_against_horizon(study: Study, name: str, ax: Any) -> list[list[str]]:
    horizons, trials = study.size((1500, 5000, 15000, 50000), (1500,)), study.size(512, 8)
    envs = [rcpd.make_scenario(name, horizon) for horizon in horizons]
    tuned = tune(study, envs[0], "rcpd-paper", trials)[0]
    policies: dict[str, Any] = {common.PRINTED: common.PRINTED, common.CERTIFIED: common.CERTIFIED}
    policies[f"{common.TUNED} at T = 1500"] = lambda env: rcpd.policy_for(env, common.PRINTED, **tuned)
    found, rows = study.compare(envs, policies, trials), []
    for label, regrets in zip(policies, found.regret.mean(axis=2).T, strict=True):
        ax.loglog(horizons, regrets, "o-", label=label)
        rows.append([f"Regret against T on `{name}`: {label}", slope(horizons, regrets), "0.67"])
    bounds = [rcpd.theory.lower_bound(env.n_arms, env.horizon, env.changes + 1, env.v, 0.5) for env in envs]
    ax.loglog(horizons, bounds, "k--", label="minimax lower bound")
    ax.set(title=name, xlabel="horizon T", ylabel="regret")
    return rows


def delay_against_shift(study: Study, ax: Any) -> list[list[str]]:
    length, change, trials = study.size((12000, 9000, 500), (1000, 400, 4))
    rows = []
    for noise, epsilon, smallest in ((rcpd.Gaussian(), 1.0, 0.35), (rcpd.Pareto(1.0, 0.5), 0.5, 0.45)):
        shifts = np.geomspace(smallest, 3 * smallest, 5) * study.size(1, 4)
        detector, medians = rcpd.CatoniFCS(1.0, epsilon, 2 / length**3, length), []
        for shift in shifts:
            streams = shifted(noise, jax.random.key(study.seed), shift, change, (trials, length))
            medians.append(np.nanmedian(delays(detector, streams, change)))
        exponent, label = -(1 + epsilon) / epsilon, f"{type(noise).__name__}, ε = {epsilon:g}"
        (line,) = ax.loglog(shifts, medians, "o-", label=label)
        ax.loglog(
            shifts,
            medians[-1] * (shifts / shifts[-1]) ** exponent,
            "--",
            color=line.get_color(),
            label=f"slope {exponent:g}",
        )
        rows.append([f"Median delay against δ: {label}", slope(shifts, medians), f"{exponent:g}"])
    ax.set(title="Catoni-FCS", xlabel="size of the change δ", ylabel="median delay")
    ax.set_xticks([0.4, 0.6, 1.0], ["0.4", "0.6", "1"])
    return rows


def run(study: Study) -> None:
    figure, axes = panels(1, 3, height=4.2)
    rows = []
    for name, ax in zip(study.size(("paper-pareto", "lower-bound"), ("paper-pareto",)), axes, strict=False):
        rows += regret_against_horizon(study, name, ax)
    rows += delay_against_shift(study, axes[2])
    for ax in axes:
        ax.xaxis.set_minor_formatter(NullFormatter())
        if ax.lines:
            ax.legend(frameon=False, fontsize="small")
    study.publish(common.PAGE, "scaling", table(["Exponent of", "Measured", "Theory"], rows))
    study.save_plot("scaling", figure)
