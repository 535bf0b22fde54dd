"""`rcpd-certified`: its regret, its false alarms, and both under a wrong v."""

import numpy as np

import rcpd_jax as rcpd
from experiments.paper import common
from experiments.study import Study, interval, main, panels, table
from experiments.tuning import published
from rcpd_jax import plots

SCENARIOS = ("paper-gaussian", "paper-pareto")
# A scenario's v is its noise's exact moment, so each lies at the edge of the bound.
NOISES = {"Gaussian": rcpd.Gaussian(), "Pareto": rcpd.Pareto(3.0, 0.5), "two-point": rcpd.TwoPoint(30.0)}
FACTORS = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0)


def regrets(study: Study) -> None:
    names, rows = ("rcpd-certified", "catoni-ucb", "rcpd-paper", "uniform"), []
    for horizon in study.size((1500, 15_000), (100,)):
        for env, name in ((rcpd.make_scenario(name, horizon), name) for name in SCENARIOS):
            results = (published(study, env, policy, study.size(512, 4)) for policy in names)
            rows.append([f"`{name}`, T = {horizon:,}", *(interval(result.regret) for result in results)])
    study.publish(common.PAGE, "certified", table(["Regret", *(f"`{name}`" for name in names)], rows))


def curves(study: Study) -> None:
    figure, axes = panels(1, 2)
    for ax, name in zip(axes, SCENARIOS, strict=True):
        env, names = rcpd.make_scenario(name, study.size(1500, 100)), ("rcpd-certified", "rcpd-paper")
        plots.draw_regret(ax, {x: published(study, env, x, study.size(512, 4)) for x in names}, env.breakpoints)
        ax.set(title=name, xlabel="round")
    study.save_plot("certified", figure)


def wrong_v(study: Study) -> None:
    horizon, trials = study.size(1500, 100), study.size(512, 4)

    def under_each_v(env: rcpd.Environment) -> rcpd.Result:
        policies = [rcpd.policy_for(env, "rcpd-certified", v=factor * env.v) for factor in FACTORS]
        return rcpd.simulate(env, rcpd.stack(policies), study.seed, trials)

    figure, (left, right) = panels(1, 2)
    for name in SCENARIOS:
        left.semilogx(FACTORS, under_each_v(rcpd.make_scenario(name, horizon)).regret.mean(axis=1), "o-", label=name)
    rows = []
    for name, noise in NOISES.items():
        alarms = under_each_v(rcpd.PiecewiseStationary([[1.0, 0.8, 0.5]], [], horizon, noise)).alarms
        shares = np.mean(alarms > 0, axis=1)
        right.semilogx(FACTORS, 100 * shares, "o-", label=name)
        rows.append([name, *(f"{shares[FACTORS.index(factor)]:.1%}" for factor in (0.1, 1.0, 10.0))])
    right.axhline(5, color="0.6", linestyle=":", label="promised")
    for axes, label in ((left, "regret"), (right, "% of steady runs with an alarm")):
        axes.set(xlabel="assumed v over the true v", ylabel=label)
        axes.set_xticks(FACTORS, [f"{factor:g}" for factor in FACTORS])
        axes.minorticks_off()
        axes.legend(frameon=False)
    study.save_plot("wrong-v", figure)
    study.publish(common.PAGE, "false alarms", table(["Steady runs with an alarm", "v/10", "The true v", "10·v"], rows))


def run(study: Study) -> None:
    regrets(study)
    curves(study)
    wrong_v(study)


if __name__ == "__main__":
    main(run)
