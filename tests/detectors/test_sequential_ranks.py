import jax
import numpy as np
import pytest

import rcpd_jax as rcpd
from rcpd_jax.detectors import sequential_ranks
from tests.helpers import scan

RANDOM, SHAPE, AFTER = np.random.default_rng(0), (512, 1000), np.arange(1000) >= 400
NOISE, CHANCE = RANDOM.standard_normal(SHAPE), RANDOM.random(SHAPE)
many = jax.jit(jax.vmap(lambda detector, xs: scan(detector, xs).alarm, (None, 0)))


def alarms(streams, gamma=0.05 / 1000):
    return many(rcpd.SequentialRanks(gamma), streams)


def test_the_evidence_equals_a_plain_loop():
    xs, (laws, weights) = np.round(NOISE[0] + AFTER / 2, 1)[:700].astype(np.float32), sequential_ranks.bets()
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


def test_a_wrong_threshold_shows_in_both_rates():
    assert alarms(NOISE, 0.5 / 1000).any(axis=1).mean() > 0.2
    assert alarms(NOISE - AFTER, 1e-12)[:, 400:425].any(axis=1).mean() < 0.5
