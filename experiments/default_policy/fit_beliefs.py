"""Choose the settings of the default policy's beliefs, by an evolution strategy on fresh random scenarios.

Every candidate watches the same pulls and rewards, those of `rcpd-index`, and is scored on its estimates alone. That
is far less noisy than regret. It starts from `LearnedRCPD`'s and writes beliefs.json. New ones need a new network.
"""

import functools
import json
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array, lax

from experiments.default_policy.worlds import World, random_worlds
from experiments.study import Study, main
from rcpd_jax.policies.frozen.beliefs import SelfScaledPolicy
from rcpd_jax.policies.frozen.learned import LearnedRCPD
from rcpd_jax.policies.frozen.policy import AdaptiveRCPD

SHAPES = (((3, 300, 24), (3, 1500, 56)), ((6, 2000, 8), (3, 6000, 12)))  # arms, horizon and scenarios, for each core
FIXED = (".tails.clip", ".tails.width", ".noise.memory")
PAIRS, NUDGE, STEPS = 16, 0.25, 50


@functools.partial(jax.jit, static_argnums=3)
def losses(candidates: Any, worlds: World, key: Array, horizon: int) -> Array:
    """For each candidate: the log regret of trusting its estimates, plus the log of their error in the gaps."""
    actor = AdaptiveRCPD(candidates.n_arms, horizon)

    def in_world(world: World, key: Array) -> Array:
        means, rewards = world.play(jnp.arange(horizon), key)

        def act(state: Any, row: Array) -> tuple[Any, Array]:
            arm = actor.select(state, key)
            return actor.observe(state, arm, row[arm])[0], arm

        def score(policy: SelfScaledPolicy) -> Array:
            def watch(state: Any, seen: tuple[Array, ...]) -> tuple[Any, Array]:
                arm, mean, row = seen
                state, _ = policy.revise(state, arm, row[arm])
                estimates = state.arms.level + policy.tails.offsets(state.tails, policy.noise.shapes(state.noise))[0]
                best, error = mean.argmax(), estimates - mean
                miss = jnp.log1p((3 * (error - error[best]) / (world.gap + mean.max() - mean)) ** 2).mean()
                return state, jnp.stack([(mean.max() - mean[estimates.argmax()]) / world.gap, miss])

            totals = lax.scan(watch, policy.first_beliefs(), (arms, means, rewards))[1].sum(axis=0)
            return jnp.log(totals + 0.01 * horizon + world.floor / world.gap).sum()

        arms = lax.scan(act, actor.init(), rewards)[1]
        return jax.vmap(score)(candidates)

    return jax.vmap(in_world)(worlds, jax.random.split(key, len(worlds.gap)))


def beliefs_only(n_arms: int, horizon: int) -> SelfScaledPolicy:
    full = LearnedRCPD(n_arms, horizon)
    return SelfScaledPolicy(n_arms, horizon, full.noise, full.tails, full.detector, full.prior)


def run(study: Study) -> None:
    start = {jax.tree_util.keystr(path): x for path, x in jax.tree.leaves_with_path(beliefs_only(3, 1))}
    centre, steps = np.log(list(start.values())), study.size(STEPS, 1)
    optimiser = optax.adam(optax.linear_schedule(0.2, 0.03, steps), b1=0.7)
    state, random = optimiser.init(centre), np.random.default_rng(study.seed)
    free = np.array([name not in FIXED for name in start])

    def score(population: np.ndarray, step: int, core: int) -> np.ndarray:
        parts = []
        for n_arms, horizon, count in study.size(SHAPES[core], [(2, 200, 2)]):
            random = np.random.default_rng([study.seed, step, horizon])
            stack = jax.tree.unflatten(jax.tree.structure(beliefs_only(n_arms, horizon)), list(np.exp(population.T)))
            arguments = stack, random_worlds(random, n_arms, count, horizon), jax.random.key(random.integers(2**31))
            parts.append(losses(*jax.device_put(arguments, jax.devices()[core % jax.device_count()]), horizon))
        return np.concatenate(parts)

    study.out.mkdir(parents=True, exist_ok=True)
    for step in range(steps):
        nudges = NUDGE * random.normal(size=(study.size(PAIRS, 2), len(centre))) * free
        population = np.concatenate([centre + nudges, centre - nudges])
        with ThreadPoolExecutor() as pool:
            scores = np.concatenate(list(pool.map(functools.partial(score, population, step), range(study.size(2, 1)))))
        plus, minus = np.split(scores.mean(axis=0), 2)
        update, state = optimiser.update((plus - minus) @ nudges, state)
        centre = centre + np.asarray(update)
        found = {name[1:]: float(f"{x:.3g}") for name, x in zip(start, np.exp(centre), strict=True)}
        (study.out / "beliefs.json").write_text(json.dumps(found, indent=1))
        print(f"step {step + 1} of {steps}: loss {scores.mean():.3f}", flush=True)


if __name__ == "__main__":
    main(run)
