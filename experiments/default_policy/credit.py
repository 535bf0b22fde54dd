"""From the regret that followed each pull to gradients, by generalised advantage estimation.

True regret is too noisy to learn from: it turns on whether some arm has changed unseen. So the regret of the favourite
arm is replaced by its expectation given what the policy knows, which a second network learns from the true means. A
third, the critic, foretells the sum of the costs to come. Costs are in units of a run's usual regret a round.
"""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.random import Generator

from experiments.default_policy.generator import HORIZON_STEP
from experiments.default_policy.rollout import BLOCK, BLOCKS, Choices, Stretch
from experiments.default_policy.worlds import World
from rcpd_jax.policies.frozen.network import ArmScorer

USUAL_COST = 0.6  # taken off each round's, to keep the critic's sums small
FORESIGHT = 3000  # the rounds over which costs are discounted by e
CRITIC_TRACE = 0.6
CALM_IMITATION = 0.4  # where the tails must be learned, one pull teaches too little for the critic to see
ROUNDS_A_CHOICE, BLOCKS_A_LOOK = 12, 3  # how thinly the gradients are sampled


class Networks(NamedTuple):
    policy: ArmScorer
    missed: ArmScorer  # the log of the favourite's expected cost from each arm's being the best
    critic: ArmScorer  # each arm's part of the costs to come, over 3√horizon


class Judged(NamedTuple):
    """All but the last four have a row for each block, and a column for each run."""

    rows: Any
    shared: Any  # followed by the favourite's row, which only `missed` reads
    misses: Any  # what `missed` should have said, less what it said
    costs: Any
    values: Any
    lengths: Any
    horizons: Any
    calm: Any  # whether each run is long, and has unlike noises and no change
    ends: Any  # whether each run ends with this stretch
    choices: Choices


@jax.jit
def _judge(networks: Networks, blocks: Any, worlds: World, units: Array) -> Any:
    def block(world: World, unit: Array, look: Any, t: Array, length: Array, regret: Array) -> tuple[Array, ...]:
        rows, shared, favourite = look
        wider = jnp.concatenate([shared, rows[favourite]])
        others, means = jnp.arange(len(rows)) != favourite, world.means[world.epochs(t[None])[0]]
        missed = jnp.where(jnp.arange(len(means)) == means.argmax(), means - means[favourite], 0) / unit
        expected = others * jnp.exp(jnp.minimum(networks.missed.scores(rows, wider) - 2, 5))
        cost = regret / unit + length * (jnp.sum(expected - missed) - USUAL_COST)
        value = 3 * jnp.sqrt(world.horizon) * networks.critic.scores(rows, shared).sum()
        return rows, wider, missed - expected, cost, value, length

    return jax.vmap(functools.partial(jax.vmap(block), worlds, units))(*blocks)


def judged(networks: Networks, stretch: Stretch, worlds: World, starts: np.ndarray, units: np.ndarray) -> Judged:
    parts = _judge(networks, stretch[:-1], worlds, np.float32(units))
    ends = starts + HORIZON_STEP >= worlds.horizon
    calm = (worlds.ends[:, 0] == worlds.horizon) & (worlds.horizon > 1000) & (np.ptp(worlds.noise.scale, axis=1) > 0)
    return Judged._make(jax.device_get([*parts, np.float32(worlds.horizon), calm, ends, stretch.choices]))


def surprises(stretches: Sequence[Judged], trace: float) -> np.ndarray:
    """How much worse than foretold the future of each block of the first stretch was, over √horizon.

    What comes `BLOCK` rounds later counts `trace` times as much.
    """
    worse, later, found = 0 * stretches[-1].values[-1], stretches[-1].values[-1], []
    for stretch in reversed(stretches):
        for block in reversed(range(BLOCKS - (stretch is stretches[-1]))):
            length = stretch.lengths[block]
            keep = (1 - length / FORESIGHT) * (~stretch.ends | (block < BLOCKS - 1))
            worse = stretch.costs[block] + keep * (later + trace ** (length / BLOCK) * worse) - stretch.values[block]
            later = stretch.values[block]
            found.append(worse)
    return np.array(found[::-1][:BLOCKS]) / np.sqrt(stretches[0].horizons)


def _thinned(random: Generator, sizes: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Picks in proportion to `sizes`, and the factors that make their mean estimate the sum over all."""
    totals = np.cumsum(sizes, dtype=float)
    picks = np.searchsorted(totals, totals[-1] * (np.arange(count) + random.uniform(1e-6, 1 - 1e-6)) / count)
    return picks, totals[-1] / sizes[picks]


@jax.jit
def _policy_gradient(scorer: ArmScorer, choices: Choices, blame: Array, imitation: Array) -> Any:
    def loss(scorer: ArmScorer) -> Array:
        logs = jax.nn.log_softmax(jax.vmap(scorer.scores)(choices.rows, choices.shared))
        taken, best = (jnp.take_along_axis(logs, arm[:, None], 1)[:, 0] for arm in (choices.arm, choices.best))
        return jnp.mean(blame * taken - imitation * best)

    return jax.grad(loss)(scorer)


@jax.jit
def _fit_gradient(scorer: ArmScorer, rows: Array, shared: Array, errors: Array) -> Any:
    return jax.grad(lambda scorer: -jnp.mean(errors * jax.vmap(scorer.scores)(rows, shared)))(scorer)


def gradients(
    networks: Networks,
    stretches: Sequence[Judged],
    worse: np.ndarray,
    trust: np.ndarray,
    imitation: float,
    random: Generator,
) -> Networks:
    """Each network's, for a round of the first stretch, whose `surprises` with no trace are `worse`.

    `trust` weighs its runs. `imitation` weighs a second loss, the log chance of the truly best arm, which alone
    would give Thompson sampling.
    """
    first, choices = stretches[0], stretches[0].choices
    blame, rounds = (trust * first.horizons**0.25 * worse).ravel()[choices.cell], len(choices.cell)
    pulls = imitation + CALM_IMITATION * first.calm[choices.cell % len(first.calm)]
    sizes = choices.free * (np.abs(blame) * choices.doubt + pulls / 2 + 1e-9)
    picks, factors = _thinned(random, sizes, rounds // ROUNDS_A_CHOICE)
    factors /= rounds
    chosen = Choices(*(x[picks] for x in choices))

    def fit(scorer: ArmScorer, errors: np.ndarray) -> ArmScorer:
        rows, shared, errors = (x.reshape(-1, *x.shape[2:]) for x in (first.rows, first.shared, errors))
        looks, scales = _thinned(random, np.einsum("ij->i", np.abs(errors)) + 1e-9, len(errors) // BLOCKS_A_LOOK)
        return _fit_gradient(
            scorer, rows[looks], shared[looks, : len(scorer.shared)], errors[looks] * scales[:, None] / len(errors)
        )

    return Networks(
        _policy_gradient(networks.policy, chosen, factors * blame[picks], factors * pulls[picks]),
        fit(networks.missed, trust[:, None] * first.misses),
        fit(networks.critic, (trust * surprises(stretches, CRITIC_TRACE))[..., None]),
    )
