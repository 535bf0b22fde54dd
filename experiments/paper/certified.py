"""The policies with a guarantee: their regret, what a wrong v does, and a scenario on which theorem 4 holds."""

import numpy as np

import rcpd_jax as rcpd
from experiments.paper import common
from experiments.study import Study, interval, panels, table
from rcpd_jax import plots
from rcpd_jax.theory.changes import guarantee

POLICIES = ("rcpd-guarded", "rcpd", "sw-ucb", "rcpd-certified", "rcpd-paper")
SCENARIOS = ("paper-gaussian", "paper-pareto")
# A scenario's v is its noise's exact moment, so each lies at the edge of the bound.
NOISES = {"Gaussian": rcpd.Gaussian(), "Pareto": rcpd.Pareto(3.0, 0.5), "two-point": rcpd.TwoPoint(30.0)}
FACTORS = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0)


def regrets(study: Study) -> None:
    (figure, axes), rows = panels(1, 2), []
    for horizon, trials in study.size(((1500, common.HEADLINE_TRIALS), (15_000, 512)), ((100, 4),)):
        for ax, name in zip(axes, SCENARIOS, strict=True):
            found = study.compare(env := rcpd.make_scenario(name, horizon), POLICIES, trials)
            rows.append([f"`{name}`, T = {horizon:,}", *map(interval, found.regret[0])])
            rows[-1].append("{:.1f} ± {:.1f}".format(*found.difference("rcpd-guarded", "sw-ucb")))
            if not ax.lines:
                plots.draw_regret(ax, dict(zip(POLICIES, found.results[0], strict=True)), env.breakpoints)
                ax.set(title=name, xlabel="round")
                if name == "paper-pareto":  # as `make demo` draws it
                    shown = {x: found[0, x] for x in ("rcpd-paper", "sw-ucb", "rcpd-guarded")}
                    study.save_plot("headline", plots.plot_regret(shown, env.breakpoints, f"{name}, {trials:,} trials"))
    study.publish(
        common.PAGE, "certified", table(["Regret", *(f"`{x}`" for x in POLICIES), "Guarded less SW-UCB"], rows)
    )
    study.save_plot("certified", figure)


def wrong_v(study: Study) -> None:
    horizon = study.size(1500, 100)

    def under_each_v(env: rcpd.Environment) -> rcpd.Comparison:
        return study.compare(env, {x: f"rcpd-guarded:v={x * env.v}" for x in FACTORS}, 512)

    figure, (left, right) = panels(1, 2)
    for name in SCENARIOS:
        left.semilogx(FACTORS, under_each_v(rcpd.make_scenario(name, horizon)).regret[0].mean(axis=1), "o-", label=name)
    rows = []
    for name, noise in NOISES.items():
        (results,) = under_each_v(rcpd.PiecewiseStationary([[1.0, 0.8, 0.5]], [], horizon, noise)).results
        shares = np.array([np.mean(result.alarms > 0) for result in results])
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


def theorem(study: Study) -> None:
    rows = []
    for horizon in study.size((50_000, 200_000), (50_000,)):
        env = rcpd.PiecewiseStationary([[0, 1.5], [3, 1.5]], [horizon // 2], horizon, rcpd.Gaussian())
        policy = rcpd.policy_for(env, "rcpd-certified", exploration_scale=1.0)
        bound, result = guarantee(policy, env), rcpd.simulate(env, policy, study.seed, study.size(128, 2))
        timely = np.mean((result.alarms == 1) & (result.delays[:, 0] >= 0) & (result.delays[:, 0] < bound.deadlines[0]))
        rows.append([*(f"{x:,.0f}" for x in (horizon, env.uniform_regret(), bound.regret)), interval(result.regret)])
        rows[-1] += [f"{bound.deadlines[0]:,.0f}", f"{result.delays.max():,}", f"{timely:.0%}"]
    headings = ["T", "Uniform play's regret", "The bound", "True regret", "Deadline", "Longest true delay"]
    study.publish(common.PAGE, "theorem", table([*headings, "Trials with one restart, in time"], rows))
