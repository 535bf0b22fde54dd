"""What the lattice engine gives up beside the exact one, and a scenario on which theorem 4 holds."""

import itertools

import numpy as np

import rcpd_jax as rcpd
from experiments.paper.delays import first_alarms
from experiments.study import Study, interval, main, table
from rcpd_jax.runtime.pytree import as_key, state_bytes
from rcpd_jax.simulation.result import half_width
from rcpd_jax.theory.changes import guarantee

NOISES = {
    "Gaussian, ε = 1": (rcpd.Gaussian(), 1.0),
    "Gaussian, ε = ½": (rcpd.Gaussian(), 0.5),
    "Pareto, ε = ½": (rcpd.Pareto(1.0, 0.5), 0.5),
}
SHIFTS, ENGINES = (0.5, 1, 2, 3, 10, 100), (None, "lattice")


def delays(study: Study) -> None:
    length, rows = study.size(1000, 50), []
    for kind, (name, (noise, epsilon)) in itertools.product((rcpd.CatoniSR, rcpd.CatoniFCS), NOISES.items()):
        quiet = np.asarray(noise.sample(as_key(study.seed), np.zeros((study.size(128, 4), length))))
        for change in study.size((30, 400), (10,)):
            row = []
            for shift in SHIFTS:
                xs = quiet + shift * (np.arange(length) >= change)
                alarms = np.array([first_alarms(kind(1.0, epsilon, 1e-3, length, engine=x), xs) for x in ENGINES])
                exact, lattice = np.where(alarms < 0, length, alarms + 1) - change  # the alarm's sample counts
                row.append(f"{lattice[exact > 0].mean() / exact[exact > 0].mean():.2f}")
            rows.append([f"`{kind.__name__}`", name, change, *row])
    headings = ["Detector", "Noise", "Steady samples", *(f"{x:g}σ" for x in SHIFTS)]
    study.publish("gpu.md", "delays", table(headings, rows))


def regrets(study: Study) -> None:
    rows = []
    for horizon, trials in study.size(((1500, 2048), (15_000, 2048), (150_000, 32)), ((60, 4),)):
        for name in ("paper-gaussian", "paper-pareto"):
            env = rcpd.make_scenario(name, horizon)
            policies = [rcpd.policy_for(env, "rcpd-certified", engine=x) for x in ENGINES]
            exact, lattice = (rcpd.simulate(env, policy, study.seed, trials) for policy in policies)
            ratios = 1 + (lattice.regret - exact.regret) / exact.regret.mean()
            sizes = " and ".join(f"{state_bytes(policy.init) / 2**10:,.0f}" for policy in policies[::-1])
            ratio, slower = f"{ratios.mean():.2f} ± {half_width(ratios):.2f}", lattice.run_seconds / exact.run_seconds
            rows.append([f"`{name}`", f"{horizon:,}", f"{trials:,}", ratio, f"{slower:.1f}", sizes])
    headings = ["Scenario", "T", "Trials", "Regret", "Time", "KiB of state, lattice and exact"]
    study.publish("gpu.md", "regrets", table(headings, rows))


def theorem(study: Study) -> None:
    rows = []
    for horizon in study.size((50_000, 200_000), (50_000,)):
        env = rcpd.PiecewiseStationary([[0, 1.5], [3, 1.5]], [horizon // 2], horizon, rcpd.Gaussian())
        policy = rcpd.policy_for(env, "rcpd-certified", exploration_scale=1.0)
        bound, result = guarantee(policy, env), rcpd.simulate(env, policy, study.seed, study.size(128, 2))
        timely = np.mean((result.alarms == 1) & (result.delays[:, 0] >= 0) & (result.delays[:, 0] < bound.deadlines[0]))
        figures = horizon, env.uniform_regret(), bound.regret, bound.deadlines[0], result.delays.max()
        rows.append(
            [
                *(f"{x:,.0f}" for x in figures[:3]),
                interval(result.regret),
                *(f"{x:,.0f}" for x in figures[3:]),
                f"{timely:.0%}",
            ]
        )
    headings = ["T", "Uniform play's regret", "The bound", "True regret", "Deadline", "Longest true delay"]
    study.publish("claims.md", "theorem", table([*headings, "Trials with one restart, in time"], rows))


if __name__ == "__main__":
    main(delays, regrets, theorem)
