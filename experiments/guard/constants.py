"""Finds the constants by which an advisor earns trust, by moving one at a time along its list of values.

The aim is the least regret with the advice of `rcpd`, among the rules that keep to `LIMITS` with other advice.
"""

import functools
from typing import Any

import numpy as np

import rcpd_jax as rcpd
from experiments.guard.problems import ADVICE, advised, jackpot, random_problems
from experiments.study import Study, geometric_mean, main, table

SEED = 0  # the report has another
VALUES = {
    "memory": (3.0, 5.0, 8.0, 14.0, 25.0),
    "start": (0.3, 0.35, 0.4, 0.45, 0.5),
    "slope": (0.15, 0.25, 0.35, 0.5, 0.7),
    "fade": (0.0, 0.00025, 0.0005, 0.001, 0.002),
    "least": (0.01, 0.025, 0.04, 0.06, 0.09),
    "reach": (2.0, 3.0, 4.0, 6.0, 8.0),
}
# Regret over that with no advice. Each leaves a few percent of room for other problems.
LIMITS = dict(zip(ADVICE, (0.29, 1.75, 1.36, 1.36, 1.36), strict=True)) | {"The jackpot": 1.75}
PENALTY = 3  # the power of each excess over a limit


def short_problems(study: Study) -> list[Any]:
    """Epochs of about 200 rounds, in which trust must be earned quickly."""
    random, horizon = np.random.default_rng(SEED), study.size(2000, 100)
    breakpoints = np.arange(1, 10) * horizon // 10
    return [
        rcpd.PiecewiseStationary(random.uniform(1, 3) * random.random((10, 4)), breakpoints, horizon, noise)
        for noise in study.size([rcpd.Gaussian(), rcpd.Pareto(2.0, 0.6)] * 8, [rcpd.Gaussian()])
    ]


def search(study: Study) -> None:
    problems = random_problems(study, SEED)

    def regrets(rule: dict[str, float], **given: Any) -> dict[str, float]:
        def mean(envs: list[Any], build: Any, trials: int) -> float:
            def ruled(env: Any) -> Any:
                policy = build(env, **given)
                return policy.replace(earning=policy.earning.replace(**rule))

            return geometric_mean(rcpd.compare(envs, [ruled], SEED, study.size(trials, 2)).regret.mean(axis=(1, 2)))

        usual = functools.partial(rcpd.policy_for, name="rcpd-guarded")
        return {advice: mean(problems, functools.partial(advised, advice), 8) for advice in ADVICE} | {
            "The jackpot": mean([jackpot(study)], functools.partial(usual, v=50.0), 64),
            "rcpd": geometric_mean([mean(problems, usual, 8), mean(short_problems(study), usual, 32)]),
        }

    alone = regrets({}, trust=0.0)

    @functools.cache
    def loss(places: tuple[int, ...]) -> float:
        rule = {name: values[place] for (name, values), place in zip(VALUES.items(), places, strict=True)}
        ratios = {label: regret / alone[label] for label, regret in regrets(rule).items()}
        print(rule, *(f"{ratio:.3f}" for ratio in ratios.values()), flush=True)
        return ratios["rcpd"] * np.prod([max(ratios[label] / limit, 1) ** PENALTY for label, limit in LIMITS.items()])

    best = (2,) * len(VALUES)
    for axis in range(study.size(len(VALUES), 0)):
        near = [(*best[:axis], best[axis] + step, *best[axis + 1 :]) for step in (0, -1, 1)]
        best = min((places for places in near if 0 <= places[axis] < 5), key=loss)
    print(f"The loss is {loss(best):.3f}.")
    print(table(["Constant", "Value"], [(name, VALUES[name][x]) for name, x in zip(VALUES, best, strict=True)]))


if __name__ == "__main__":
    main(search)
