import json

import jax
import numpy as np
import pytest
from scipy import stats

import rcpd_jax as rcpd
from rcpd_jax.series.run_lengths import RunLengths


class Shewhart(rcpd.Detector):
    threshold: float = 1.0

    def init(self):
        return ()

    def advance(self, state, x):
        return state, x > self.threshold, 1


def test_the_threshold_matches_the_closed_form():
    found = rcpd.calibrate(Shewhart(), rcpd.Gaussian(), 50, false_alarm=0.1, trials=4000)
    assert found.value == pytest.approx(stats.norm.ppf(0.9 ** (1 / 50)), abs=0.05)
    found = rcpd.calibrate(Shewhart(), rcpd.Gaussian(), mean_time=200, trials=4000)
    assert found.value == pytest.approx(stats.norm.isf(1 / 200), abs=0.05)


def test_the_block_bootstrap_allows_for_autocorrelation():
    def smooth(seed, shape):
        noise = np.random.default_rng(seed).normal(size=shape)
        return noise + np.roll(noise, 1, -1) + np.roll(noise, 2, -1)

    def fresh_rate(block):
        detector = rcpd.calibrate(rcpd.make_detector("glr", sigma=2.0), smooth(0, 5000), 200, block=block).detector
        return np.mean(jax.vmap(lambda xs: rcpd.first_alarm(detector, xs))(smooth(1, (1000, 200))) >= 0)

    assert 0.02 < fresh_rate(None) < 0.09
    assert fresh_rate(1) > 0.3


def test_the_command_prints_a_detector_that_detect_accepts(cli):
    np.savetxt("a.txt", np.random.default_rng(0).normal(size=300) + 5 * (np.arange(300) >= 200))
    _, out, _ = cli("calibrate", "a.txt", "--stop", 200, "--detector", "cusum:warm_up=50", "--trials", 200, "--json")
    report = json.loads(out)
    assert 0.02 <= report["false_alarm"] <= 0.05
    assert (
        json.loads(cli("detect", "a.txt", "--detector", report["detector"], "--json")[1])["changes"][0]["index"] == 200
    )
    assert "at least 50" in cli("calibrate", "a.txt", "--stop", 10)[2]
    assert "can't measure" in cli("calibrate", "--noise", "gaussian", "--false-alarm", 1e-6)[2]
    assert "either a FILE" in cli("calibrate")[2]


def share_that_alarm(detector, streams):
    return np.mean(jax.jit(jax.vmap(rcpd.first_alarm, (None, 0)))(detector, streams) >= 0)


@pytest.mark.slow
def test_a_stretch_of_heavy_tails_is_calibrated_for_fresh_data():
    random, detector = np.random.default_rng(0), rcpd.make_detector("two-halves", window=4, threshold=5.0)
    fresh, stretches = random.standard_t(3, (400, 1000)), random.standard_t(3, (12, 1000))
    shares = [share_that_alarm(rcpd.calibrate(detector, x, trials=400).detector, fresh) for x in stretches]
    shuffled = [random.choice(x, (400, 1000)) for x in stretches]  # which show no more of the tail
    naive = [share_that_alarm(rcpd.calibrate(detector, x).detector, fresh) for x in shuffled]
    assert 0.01 < np.mean(shares) < 0.1 < np.mean(naive)


@pytest.mark.slow
@pytest.mark.parametrize("target", [{"mean_time": 200}, {"length": 200}], ids=str)
def test_data_far_quieter_than_v_make_no_timer(target):
    found = rcpd.calibrate(rcpd.CatoniSR(1.0, horizon=400), rcpd.Gaussian(0.001), trials=200, **target)
    assert (found.setting, rcpd.first_alarm(found.detector, np.zeros(1000))) == ("v", -1)
    assert 100 <= rcpd.first_alarm(found.detector, 0.01 * (np.arange(1000) >= 100)) < 105


@pytest.mark.parametrize("streams", [20, 400])
def test_the_interval_of_a_mean_delay_covers_it(streams):
    times = np.random.default_rng(0).lognormal(3, 1, (2000, streams))
    found = np.array([RunLengths(row, np.ones(streams, bool)).mean() for row in times])
    assert 0.92 < np.mean(np.abs(found[:, 0] - np.exp(3.5)) < found[:, 1]) < 0.98
    assert streams > 20 or np.mean(np.abs(found[:, 0] - np.exp(3.5)) < 1.96 * times.std(axis=1) / streams**0.5) < 0.9
