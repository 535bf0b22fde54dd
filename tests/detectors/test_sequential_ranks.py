import jax
import numpy as np
import pytest

import rcpd_jax as rcpd
from rcpd_jax.detectors import long_memory, sequential_ranks
from tests.helpers import scan

RANDOM, SHAPE, AFTER = np.random.default_rng(0), (512, 1000), np.arange(1000) >= 400
NOISE, CHANCE = RANDOM.standard_normal(SHAPE), RANDOM.random(SHAPE)
many = jax.jit(jax.vmap(lambda detector, xs: scan(detector, xs).alarm, (None, 0)))


def alarms(streams, gamma=0.05 / 1000):
    return many(rcpd.SequentialRanks(gamma), streams)


def test_the_evidence_equals_a_plain_loop():
    xs, (laws, weights) = np.round(NOISE[0] + AFTER / 2, 1)[:512].astype(np.float32), sequential_ranks.bets()
    reference, ratios, wanted = [], np.zeros(len(weights)), []
    for seen, x in enumerate(xs, 1):
        below, upto, places = np.sum(np.less(reference, x)), np.sum(np.less_equal(reference, x)) + 1, len(reference) + 1
        low, high = below * 256 // places, -(-upto * 256 // places)
        ratios = np.maximum(ratios, 1) * (laws[high] - laws[low]) * 256 / (high - low)
        wanted.append(ratios @ weights)
        reference = [*reference, x][-255:] if seen < 256 or (seen - 255) % sequential_ranks.THINNING == 0 else reference
    found = jax.lax.scan(sequential_ranks.weigh, rcpd.SequentialRanks().init(), xs)[1]
    np.testing.assert_allclose(found, wanted, rtol=2e-3)


def test_false_alarms_keep_to_the_rate_under_any_noise():
    np.testing.assert_array_equal(found := alarms(NOISE), alarms(np.sinh(5 * NOISE)))
    assert 0.015 < found.any(axis=1).mean() < 0.07
    assert alarms(RANDOM.poisson(2, SHAPE) * 1.0).any(axis=1).mean() < 0.05
    assert not alarms(1e30 * (np.arange(1000) == RANDOM.integers(1000, size=(512, 1)))).any()


@pytest.mark.parametrize(
    ("streams", "delay"),
    [
        (NOISE - AFTER, 25),
        (NOISE * (1 + 2 * AFTER), 15),
        (np.where(CHANCE < 0.1 * AFTER, 2000, NOISE), 120),
        (1.0 * (CHANCE < 0.01 + 0.07 * AFTER), 160),
    ],
    ids=["level", "spread", "tail", "rate"],
)
def test_each_kind_of_change_is_seen(streams, delay):
    assert alarms(streams)[:, 400 : 400 + delay].any(axis=1).mean() > 0.5


def test_the_long_memory_ranks_a_repeated_value_among_all_before_it():
    xs, laws = np.float32(np.arange(600) * 7 % 11 // 3), jax.numpy.asarray(sequential_ranks.bets()[0])
    start, grid = long_memory.LongMemory.empty(laws.shape[1]), np.linspace(0, 1, len(laws))
    found = jax.lax.scan(lambda memory, x: long_memory.remember(memory, x, laws), start, xs)[1]
    for seen in (1, 30, 64, 65, 599):
        ends = np.array([np.sum(xs[:seen] < xs[seen]), np.sum(xs[: seen + 1] <= xs[seen])]) / (seen + 1)
        wanted = [np.diff(np.interp(ends, grid, law))[0] / np.diff(ends)[0] for law in laws.T]
        np.testing.assert_allclose(found[seen], wanted, atol=1e-4)


@pytest.mark.parametrize("before", [1000, pytest.param(20_000, marks=pytest.mark.slow)])
def test_a_doubled_rate_is_found_and_a_steady_one_is_not(before):
    chance = np.random.default_rng(1).random((48, before + 5000))
    doubled, steady = (
        alarms(1.0 * (chance < 0.1 + rise * (np.arange(before + 5000) >= before)), 1e-6) for rise in (0.1, 0)
    )
    assert doubled[:, before:].any(axis=1).mean() > 0.95
    assert steady.any(axis=1).mean() < 0.05


def test_rare_events_keep_to_the_rate_of_false_alarms():
    streams = 1.0 * (np.random.default_rng(2).random((48, 6000)) < 0.01)
    assert alarms(streams, 1e-6).any(axis=1).mean() < 0.05 < alarms(streams, 1e-3).any(axis=1).mean()


def test_a_wrong_threshold_shows_in_both_rates():
    assert alarms(NOISE, 0.5 / 1000).any(axis=1).mean() > 0.2
    assert alarms(NOISE - AFTER, 1e-12)[:, 400:425].any(axis=1).mean() < 0.5
