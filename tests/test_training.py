"""What trains the default policy."""

from pathlib import Path

import jax
import numpy as np
import pytest

from experiments.default_policy import credit, optimiser, train
from experiments.default_policy.any_noise import QUANTILES, quantiles
from experiments.default_policy.rollout import BLOCK, BLOCKS, roll
from experiments.default_policy.worlds import random_worlds
from rcpd_jax.numerics.tape import repeat
from rcpd_jax.policies.frozen import network, weights
from rcpd_jax.policies.frozen.learned import LearnedRCPD


def test_random_worlds_pay_their_means():
    worlds = random_worlds(np.random.default_rng(0), 3, 200, 1500)
    light = quantiles().std(axis=1)[np.int32(worlds.noise.shape)].max(axis=1) < 2
    keys, rounds = jax.random.split(jax.random.key(0), 200), np.arange(1500)
    means, rewards = jax.jit(jax.vmap(lambda world, key: world.play(rounds, key)))(worlds, keys)
    errors = np.asarray(rewards - means)[light]
    assert 0.85 < np.std(errors.sum(axis=1) / np.sqrt(np.sum(errors**2, axis=1))) < 1.15
    assert np.any((worlds.noise.step > 0) & light)
    np.testing.assert_allclose(quantiles().sum(axis=1) / QUANTILES, 0, atol=1e-5)


def test_with_a_full_trace_a_surprise_is_the_discounted_cost_less_the_forecast():
    costs, values = np.random.default_rng(0).normal(size=(2, 2 * BLOCKS, 2))
    blank = credit.Judged._make([None] * len(credit.Judged._fields))._replace(horizons=np.full(2, 400))
    blank = blank._replace(lengths=np.full((BLOCKS, 2), BLOCK))
    stretches = [
        blank._replace(costs=costs[part], values=values[part], ends=np.array([False, True]))
        for part in (slice(BLOCKS), slice(BLOCKS, None))
    ]
    discounts = (1 - BLOCK / credit.FORESIGHT) ** np.arange(2 * BLOCKS)
    going, ended = discounts @ np.append(costs[:-1, 0], values[-1, 0]), discounts[:BLOCKS] @ costs[:BLOCKS, 1]
    np.testing.assert_allclose(credit.surprises(stretches, 1.0)[0], ([going, ended] - values[0]) / 20)


def test_the_optimiser_fits_a_small_difference_between_large_inputs():
    random = np.random.default_rng(0)
    rows, shared = 20 + 5 * random.normal(size=(256, 1)) + random.normal(size=(256, 2)), random.normal(size=(256, 2))
    loss = jax.jit(jax.value_and_grad(lambda net: ((net.scores(rows, shared[0]) - rows @ [1, -1]) ** 2).mean()))
    net, white = train.random_scorer(random, 2, 2, 64, 32), (optimiser.whitening(rows), optimiser.whitening(shared))
    moments = optimiser.first_moments(net)
    for step in range(1, 200):
        net, moments = optimiser.descend(net, moments, loss(net)[1], white, step, 3e-3)
    assert loss(net)[0] < 0.02 * np.var(rows @ [1, -1])


@pytest.mark.slow
def test_training_from_random_weights_lowers_the_regret():
    scorers, unseen = [], random_worlds(np.random.default_rng(1), 2, 32, 300)
    train.train([(2, 32, 300, 1.0)], 200, 0, lambda step, scorer, leagues: scorers.append(scorer))

    def regret(scorer):
        policy = LearnedRCPD(2, 1, exploration=scorer)
        stretch = roll(policy, repeat(policy.init(), 32), unseen, np.zeros(32, np.int32), 0)[1]
        assert np.all(stretch.lengths.sum(axis=0) == 100)
        return np.mean(stretch.regrets.sum(axis=0) / unseen.gap)

    assert regret(scorers[-1]) < 0.7 * regret(scorers[0])


def test_the_weights_file_is_as_training_writes_it():
    assert train.as_source(jax.tree.map(np.float32, network.trained())) == Path(weights.__file__).read_text("utf-8")
