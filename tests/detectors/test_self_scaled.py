import jax
import numpy as np
import pytest

import rcpd_jax as rcpd
from tests.helpers import indices, scan
from tests.reference import catoni, huber

DETECTOR = rcpd.SelfScaledFCS(gamma=0.05 / 500, capacity=512)
many = jax.jit(jax.vmap(scan, (None, 0)))
SHAPE = (100, 500)


@pytest.mark.parametrize("min_shift", [0.0, 1.0])
def test_matches_a_brute_force_version(min_shift, float64):
    xs = np.random.default_rng(1).standard_t(2, 150) + 4 * (np.arange(150) // 50 % 2)
    wanted = catoni.alarms(xs, lambda: huber.BruteForce(0.01, min_shift))
    assert indices(scan(rcpd.SelfScaledFCS(0.01, min_shift), xs).alarm) == wanted
    assert len(wanted) == 2


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.normal(size=SHAPE),
        lambda rng: rng.uniform(size=SHAPE),
        lambda rng: rng.standard_cauchy(SHAPE),
        lambda rng: rng.pareto(1.2, SHAPE),
        lambda rng: rng.poisson(0.7, SHAPE),
        lambda rng: rng.random(SHAPE) < 0.5,
        lambda rng: rng.random(SHAPE) < 0.15,
        lambda rng: 7 + (rng.random(SHAPE) < 0.05) * rng.exponential(1e6, SHAPE),
    ],
    ids=["gaussian", "uniform", "cauchy", "pareto", "counts", "coin", "rare", "flat-with-spikes"],
)
def test_quiet_on_any_noise_and_alert_to_a_shift(draw):
    noise = draw(np.random.default_rng(0)).astype(float)
    assert many(DETECTOR, noise).alarm.any(axis=1).mean() <= 0.05
    shifted = many(DETECTOR, noise + 3 * (np.arange(500) >= 300)).alarm
    assert shifted[:, 300:400].any(axis=1).mean() >= 0.95


def test_a_wrong_setting_shows_in_both_rates():
    noise = np.random.default_rng(0).normal(size=SHAPE)
    assert many(DETECTOR.replace(gamma=0.9), noise).alarm.any(axis=1).mean() > 0.05
    shifted = many(DETECTOR.replace(min_shift=6.0), noise + 3 * (np.arange(500) >= 300)).alarm
    assert shifted[:, 300:400].any(axis=1).mean() < 0.5


def test_one_spike_never_alarms_wherever_and_however_large():
    for base in (np.zeros(SHAPE), np.random.default_rng(0).normal(size=SHAPE)):
        base[np.arange(100), np.arange(100)] = np.geomspace(10, 1e37, 100) * (-1) ** np.arange(100)
        assert not many(DETECTOR, base).alarm.any()


def test_step_gives_the_same_alarms_in_any_unit():
    xs = np.random.default_rng(2).laplace(size=SHAPE) + 2 * (np.arange(500) >= 250)
    for scale in (2.0**-40, -1.0, 2.0**40):
        np.testing.assert_array_equal(many(DETECTOR, scale * xs).alarm, many(DETECTOR, xs).alarm)
