"""What ladders tuned for regret do on scenarios that they were not tuned on."""

from typing import Any

import numpy as np

import rcpd_jax as rcpd
from experiments.gradients import common
from experiments.study import Study, geometric_mean, interval, table
from rcpd_jax.gradients.regret_tuning import STEPS, TRIALS, tune_for_regret

TUNED_ON, NEW = 16, 24  # scenarios with random means


def with_random_means(env: Any, seed: int, count: int) -> list[Any]:
    """The same noise and breakpoints, with each mean drawn from the range of the scenario's own."""
    tables = np.random.default_rng(seed).uniform(env.means.min(), env.means.max(), (count, *env.means.shape))
    return [env.replace(means=means) for means in tables]


def run(study: Study) -> None:
    envs = {x.scenario: rcpd.make_scenario(x.scenario, common.horizon(study)) for x in common.CASES.values()}
    pareto: Any = envs["paper-pareto"]
    sets = {f"`{name}`": [env] for name, env in envs.items()}
    sets[f"{TUNED_ON} tables of means"] = with_random_means(pareto, 0, study.size(TUNED_ON, 2))
    new, rows = with_random_means(pareto, study.seed, study.size(NEW, 2)), []

    untuned = common.regrets(study, new, 256).mean(axis=1)
    tunings = {
        name: tune_for_regret(x, steps=study.size(STEPS, 1), trials=study.size(TRIALS, 16)).tuned
        for name, x in sets.items()
    }
    for name, schedules in {"Nothing": dict[str, Any](), **tunings}.items():
        row = [name, *(interval(common.regrets(study, env, 2048, **schedules)[0]) for env in envs.values())]
        ratios = common.regrets(study, new, 256, **schedules).mean(axis=1) / untuned
        policy = rcpd.policy_for(pareto, "rcpd-certified", **schedules)
        steady = pareto.replace(means=np.tile(pareto.means[0], (len(pareto.means), 1)))
        false = np.mean(rcpd.simulate(steady, policy, study.seed, study.size(2048, 4)).alarms > 0)
        rows.append([*row, f"{geometric_mean(ratios):.2f} ({ratios.min():.2f} to {ratios.max():.2f})", f"{false:.1%}"])
    headings = ["Tuned on", *list(sets)[:2], f"{NEW} new tables, over the untuned regret", "Steady runs with an alarm"]
    study.publish(common.PAGE, "transfer", table(headings, rows))
