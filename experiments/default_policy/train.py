"""Train the default policy's network on random scenarios, from random weights.

It writes weights.py as it goes, for rcpd_jax/policies/frozen. It never sees the suite.
"""

import dataclasses
import textwrap
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import numpy as np
from numpy.random import Generator

from experiments.default_policy.credit import Networks
from experiments.default_policy.league import League
from experiments.default_policy.optimiser import descend, first_moments, whitening
from experiments.study import Study, main
from rcpd_jax.policies.frozen.features import EVERY_INPUT, FIRST_COMMON
from rcpd_jax.policies.frozen.network import ArmScorer, trained

# Arms, runs at once, worlds, and the share of the loss
LEAGUES = ((3, 704, 16_000, 0.56), (4, 224, 6000, 0.2), (6, 48, 1500, 0.06), (10, 80, 2500, 0.13), (2, 64, 1500, 0.05))
STEPS, WARM_UP, RATE = 50_000, 400, 1.5e-3
GENTLY = 0.6  # of the rate, for weights that are already good


def random_scorer(random: Generator, own: int, shared: int, first: int, second: int) -> ArmScorer:
    def layer(size: float, inputs: int, *outputs: int) -> np.ndarray:
        return np.float32(size / inputs**0.5) * random.standard_normal((inputs, *outputs), np.float32)

    inner = layer(0, first), layer(1.4, first, second), layer(0, second), layer(0.1, second)
    return ArmScorer(layer(0.7, own, first), layer(0.4, shared, first), *inner)


def as_source(scorer: ArmScorer) -> str:
    """The text of weights.py."""
    lines = [
        '"""The default network, in thousandths, and its inputs. `experiments.default_policy.train` writes this."""',
        "",
    ]
    for name, leaf in dataclasses.asdict(scorer).items():
        numbers = " ".join(str(x if name == "reads" else round(1000 * float(x))) for x in np.ravel(leaf))
        lines += [f'{name.upper()} = """', *textwrap.wrap(numbers, 120, break_on_hyphens=False), '"""']
    return "\n".join(lines) + "\n"


def whitenings(leagues: list[League], networks: Networks) -> list[Any]:
    def of(samples: list[Any], network: ArmScorer) -> Any:
        rows, shared = (
            np.concatenate([x.reshape(-1, x.shape[-1]) for x in part]) for part in zip(*samples, strict=True)
        )
        return whitening(rows), whitening(shared[:, : len(network.shared)])

    latest = [stretch for league in leagues for stretch in league.stretches]
    pulls, looks = (
        [(x.choices.rows[::97], x.choices.shared[::97]) for x in latest],
        [(x.rows[-1], x.shared[-1]) for x in latest],
    )
    return [of(pulls, networks.policy), of(looks, networks.missed), of(looks, networks.critic)]


def train(plan: Any, steps: int, seed: int, report: Any, start: ArmScorer | None = None) -> ArmScorer:
    """The policy's weights, averaged over the last steps. `report` is called with each step, and the weights so far.

    Weights to `start` from are held still until the critic has learned them.
    """
    leagues = [League(n_arms, lanes, size, seed) for n_arms, lanes, size, _ in plan]
    shipped, random = trained(), np.random.default_rng(seed)
    networks = Networks(
        random_scorer(random, len(shipped.own), len(shipped.shared), 64, 32).replace(reads=shipped.reads),
        random_scorer(random, FIRST_COMMON, len(EVERY_INPUT) + FIRST_COMMON, 64, 32),
        random_scorer(random, FIRST_COMMON, len(EVERY_INPUT), 96, 48),
    )
    if start is not None:
        networks = networks._replace(policy=jax.tree.map(np.float32, start))
    moments, average = [first_moments(network) for network in networks], networks.policy
    with ThreadPoolExecutor() as pool:
        for step in range(steps):
            # Until the critic can be trusted, the policy mostly learns to name the best arm.
            imitation = 0.001 + (10 * max(0, 1 - step / WARM_UP) ** 3 if start is None else 0)
            found = list(pool.map(League.learn, leagues, *([x] * len(leagues) for x in (networks, imitation))))
            gradients = jax.tree.map(lambda *xs: sum(row[3] * x for row, x in zip(plan, xs, strict=True)), *found)
            if step % 20 == 0:
                whites = whitenings(leagues, networks)
            pace = min((step + 1) / 30, 1, 0.03 + 2 * (1 - step / steps))
            release = 1.0 if start is None else min(max(step / WARM_UP - 2, 0), 1) * GENTLY
            rates = [pace * RATE * factor for factor in (release, 1, 1)]
            parts = zip(networks, moments, gradients, whites, [step + 1] * 3, rates, strict=True)
            moved = [descend(*part) for part in parts]
            networks, moments = Networks(*(network for network, _ in moved)), [kept for _, kept in moved]
            share = max(0.005, 10 / (step + 10))
            average = jax.tree.map(lambda old, new, share=share: old + share * (new - old), average, networks.policy)
            report(step + 1, average, leagues)
    return average


def run(study: Study, steps: int = STEPS, start: ArmScorer | None = None) -> None:
    def report(step: int, scorer: ArmScorer, leagues: list[League]) -> None:
        if step % study.size(200, 2) == 0:
            (study.out / "weights.py").write_text(as_source(scorer), encoding="utf-8")
            print(f"step {step}: loss {leagues[0].score():.3f}", flush=True)

    study.out.mkdir(parents=True, exist_ok=True)
    train(study.size(LEAGUES, [(2, 16, 8, 1.0)]), study.size(steps, 2), study.seed, report, start)


if __name__ == "__main__":
    main(run)
