import json

import jax
import numpy as np
import pytest
from scipy import stats

import rcpd_jax as rcpd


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
