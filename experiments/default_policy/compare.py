"""The default policy on the suite: against the baselines, without each of its parts, and where it loses."""

from typing import Any

import numpy as np

import rcpd_jax as rcpd
from experiments.default_policy.rivals import BASELINES, rivals, suite, trials
from experiments.paper.common import growth
from experiments.study import Study, interval, main, panels, table
from experiments.tuning import published
from rcpd_jax import plots

PAGE, OFF = "default-policy.md", 1e-9
ABLATIONS: dict[str, dict[str, Any]] = {
    "Gaussian noise model": {"noise.first_tail": OFF, "noise.skew_rate": OFF},
    "No skew in the noise model": {"noise.skew_rate": OFF},
    "Modes in place of means": {"tails.difference": OFF, "tails.significance": 1e9},
    "A fixed rate of changes": {"prior.weight": OFF},
    "No allowance for small changes": {"prior.drift": OFF},
    "A change doesn't discount the other arms": {"prior.coupling": OFF},
    "No exploration for unseen changes": {"exploration.vigilance": OFF},
    "No exploration for doubt about the level": {"exploration.curiosity": OFF},
    "Two candidate changes in place of six": {"detector.size": 2},
}
ABLATED_ON = ("paper-gaussian", "paper-pareto", "crypto", "stationary-1", "worst-arm", "skewed")


def geometric_mean(values: Any) -> float:
    return float(np.exp(np.mean(np.log(values))))


def best_of(results: dict[str, rcpd.Result], suffix: str) -> tuple[str, np.ndarray]:
    name = min((name for name in BASELINES if name in results), key=lambda name: results[name + suffix].regret.mean())
    return name, results[name + suffix].regret


def against_rivals(study: Study) -> None:
    rows, ratios = [], {}
    figure, axes = panels(2, 2)
    shown = dict(zip(("paper-gaussian", "paper-pareto", "crypto", "many-arms"), axes, strict=True))
    for name, env in suite(study).items():
        results, ours = rivals(study, name, env), published(study, env, "rcpd", trials(study))
        row = [name, interval(ours.regret)]
        for suffix in ("", ", tuned"):
            rival, regret = best_of(results, suffix)
            ratios[name] = ours.regret.mean() / regret.mean()
            row += [f"{interval(regret)} ({rival})", f"{ratios[name]:.2f}"]
        index = published(study, env, "rcpd-index", trials(study)).regret
        rows.append(
            [*row, interval(index), f"{index.mean() / regret.mean():.2f}", interval(results["oracle-restart"].regret)]
        )
        if name in shown:
            labels = [best_of(results, suffix)[0] + suffix for suffix in ("", ", tuned")]
            plots.draw_regret(
                shown[name], {"rcpd": ours} | {label: results[label] for label in labels}, env.breakpoints
            )
            shown[name].set(title=name, xlabel="round")
    means = [f"**{geometric_mean([float(row[column]) for row in rows]):.2f}**" for column in (3, 5, 7)]
    rows.append(["**Geometric mean**", "", "", means[0], "", means[1], "", means[2], ""])
    headings = [
        "Scenario",
        "`rcpd`",
        "Best as published",
        "Ratio",
        "Best tuned",
        "Ratio",
        "`rcpd-index`",
        "Ratio to tuned",
        "Oracle restart",
    ]
    study.publish(PAGE, "suite", table(headings, rows))
    study.save_plot("default-policy", figure)


def ablation(study: Study) -> None:
    """Of `rcpd-index`, whose parts can be switched off with no training."""
    columns: dict[str, dict[str, float]] = {}
    for name, env in suite(study).items():
        if name in ABLATED_ON:
            k, full = env.n_arms, rcpd.make_policy("rcpd-index", env.n_arms, env.horizon)
            ablations = list(ABLATIONS.items())[: study.size(None, 1)]
            variants = {label: rcpd.policy_for(env, "rcpd-index", **settings) for label, settings in ablations}
            if not study.quick:
                inner, detector = rcpd.policy_for(env, "thompson"), rcpd.SelfScaledFCS(0.02, capacity=1024)
                hard = rcpd.RobustCPDUCB(k, inner, detector, rcpd.GrowingExploration(env.horizon))
                variants["Hard restarts: Thompson (told sigma) with the self-scaled detector"] = hard
            n = trials(study) if env.horizon < 3000 else trials(study) // 4
            base, *others = (
                rcpd.simulate(env, policy, study.seed, n).regret.mean() for policy in (full, *variants.values())
            )
            columns[name] = {label: regret / base for label, regret in zip(variants, others, strict=True)}
    rows = [
        [
            label,
            *(f"{column[label]:.2f}" for column in columns.values()),
            f"**{geometric_mean([c[label] for c in columns.values()]):.2f}**",
        ]
        for label in next(iter(columns.values()))
    ]
    study.publish(PAGE, "ablation", table(["Regret over `rcpd-index`'s", *columns, "Geometric mean"], rows))


def limits(study: Study) -> None:
    """Growth without changes, a change of unit, and rewards that don't suit it."""
    n = trials(study)
    times = study.size((1000, 10_000, 100_000), (300,))
    runs = [published(study, rcpd.make_scenario("skewed", horizon), "rcpd", n) for horizon in times]
    rows = [
        ["Regret", *(interval(run.regret) for run in runs)],
        ["Regret a round", *(f"{run.regret.mean() / horizon:.3f}" for run, horizon in zip(runs, times, strict=True))],
        ["Last third over first third", *(f"{growth(run):.2f}" for run in runs)],
    ]
    study.publish(PAGE, "growth", table(["Horizon", *(f"{t:,}" for t in times)], rows))
    if study.quick:
        return

    env: Any = rcpd.make_scenario("paper-pareto")
    rows = []
    for factor, constant in ((1.0, 0.0), (1000.0, 5e4), (1000.0, 1e8), (1e-6, -1e-3)):
        moved = env.replace(means=factor * env.means + constant, noise=env.noise.replace(v=3 * factor**1.5))
        rows.append([f"{factor:g}·reward {constant:+g}", interval(published(study, moved, "rcpd", n).regret / factor)])
    study.publish(PAGE, "units", table(["Rewards on `paper-pareto`", "Regret, rescaled"], rows))

    gaussian: Any = rcpd.make_scenario("paper-gaussian")
    coins = gaussian.replace(means=gaussian.means / 3, noise=rcpd.Bernoulli())
    longer: Any = rcpd.make_scenario("paper-gaussian", 15_000)
    clicks = longer.replace(means=0 * longer.means + np.array([[0.02, 0.03, 0.05]]), noise=rcpd.Bernoulli())
    names, rows = ("rcpd", "sw-ucb", "discounted-thompson", "thompson", "glr-ucb", "uniform"), []
    for label, env in {
        "`lower-bound`": rcpd.make_scenario("lower-bound"),
        "Bernoulli, `paper-gaussian` means / 3": coins,
        "Bernoulli, a steady 2%, 3% and 5%, T = 15,000": clicks,
    }.items():
        rows.append([label, *(interval(published(study, env, name, n).regret) for name in names)])
    study.publish(PAGE, "losses", table(["Scenario", *(f"`{name}`" for name in names)], rows))


if __name__ == "__main__":
    main(against_rivals, ablation, limits)
