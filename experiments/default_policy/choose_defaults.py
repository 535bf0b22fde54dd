"""Choose the default policy's numbers by an evolution strategy, on fresh random scenarios at every step.

It starts from the present defaults, or from an earlier run's defaults.json, and writes that file.
"""

import functools
import itertools
import json
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import numpy as np
import optax

import rcpd_jax as rcpd
from experiments.default_policy.generator import random_scenario
from experiments.study import Study, main

SHAPES = ((3, 400, 8), (3, 1500, 60), (7, 2000, 6), (3, 7000, 8))  # arms, horizon and scenarios in a step
# Set by hand, so that the estimate tends to the mean. That seldom pays in short runs, so the search would drop it.
FIXED = (".tails.", ".exploration.tail_curiosity")
PAIRS, NUDGE, STEPS = 16, 0.3, 24


@jax.jit
def regrets(policies: Any, envs: Any, key: jax.Array) -> jax.Array:
    """One trial of each policy of a stack in each scenario, with its own noise for each scenario."""

    def play(env: Any, key: jax.Array) -> jax.Array:
        return rcpd.simulate(env, policies, key, trials=1, points=1).regret[:, 0]

    return jax.vmap(play)(envs, jax.random.split(key, len(envs.means)))


def losses(population: np.ndarray, seed: tuple[int, int], shape: tuple[int, int, int]) -> np.ndarray:
    """Each member's regret in each scenario, over that of discounted UCB tuned for the scenario."""
    n_arms, horizon, scenarios = shape
    random = np.random.default_rng([*seed, horizon])
    envs = rcpd.stack([random_scenario(random, n_arms, horizon) for _ in range(scenarios)])
    policies = jax.tree.unflatten(
        jax.tree.structure(rcpd.make_policy("rcpd", n_arms, horizon)), list(np.exp(population.T))
    )
    device = jax.devices()[SHAPES.index(shape) // 2 % jax.device_count()]
    grid = itertools.product((0.3 / horizon, 5 / horizon, 20 / horizon), (0.05, 0.15, 0.45))
    rivals = rcpd.stack([rcpd.make_policy("d-ucb", n_arms, horizon, discount=1 - x, scale=scale) for x, scale in grid])

    def play(stack: Any, number: int) -> np.ndarray:
        return np.asarray(regrets(*jax.device_put((stack, envs, jax.random.key(seed[1] * 8 + number)), device)))

    best = np.mean([play(rivals, number) for number in range(1, 4)], axis=0).min(axis=1)
    floor = (
        0.01 * horizon * np.ptp(np.asarray(envs.means), axis=2).mean(axis=1)
    )  # or lucky rivals would set the weights
    return play(policies, 0) / (best + floor)[:, None]


def run(study: Study) -> None:
    path = study.out / "defaults.json"
    defaults = {jax.tree_util.keystr(key): x for key, x in jax.tree.leaves_with_path(rcpd.make_policy("rcpd", 3, 100))}
    earlier = json.loads(path.read_text()) if path.exists() else {}
    centre, steps = np.log([earlier.get(name, x) for name, x in defaults.items()]), study.size(STEPS, 1)
    optimiser = optax.adam(optax.linear_schedule(0.15, 0.03, steps), b1=0.6)
    state, random = optimiser.init(centre), np.random.default_rng(study.seed)
    free = np.array([not name.startswith(FIXED) for name in defaults])
    study.out.mkdir(parents=True, exist_ok=True)
    for step in range(steps):
        nudges = random.normal(size=(study.size(PAIRS, 2), len(centre))) * free
        population = np.concatenate([centre + NUDGE * nudges, centre - NUDGE * nudges])
        with ThreadPoolExecutor(len(SHAPES)) as pool:
            parts = pool.map(functools.partial(losses, population, (study.seed, step)), SHAPES[: study.size(None, 1)])
        plus, minus = np.split(np.concatenate(list(parts)).mean(axis=0), 2)
        update, state = optimiser.update((plus - minus) @ nudges, state)
        centre = centre + np.asarray(update)
        path.write_text(
            json.dumps({name: float(f"{x:.3g}") for name, x in zip(defaults, np.exp(centre), strict=True)}, indent=1)
        )
        print(f"step {step + 1} of {steps}: spread of the losses {np.std(plus - minus):.3f}", flush=True)


if __name__ == "__main__":
    main(run)
