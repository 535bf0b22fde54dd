import jax
import numpy as np
import pytest
from scipy import stats

import rcpd_jax as rcpd
from rcpd_jax.errors import SettingsWarning
from rcpd_jax.series.run_lengths import RunLengths
from rcpd_jax.studies.operating import _divergence
from tests.series.test_calibration import Shewhart


def test_the_curve_of_a_threshold_is_its_closed_form(tmp_path):
    curve = rcpd.operating_curve(Shewhart(), rcpd.Gaussian(), 1.5, [50, 400], trials=2000)
    thresholds = np.array([detector.threshold for detector in curve.detectors])
    assert np.all(np.abs(curve.mean_time - 1 / stats.norm.sf(thresholds)) < 1.5 * curve.mean_time_error)
    assert np.all(np.abs(curve.delay - 1 / stats.norm.sf(thresholds - 1.5)) < 1.5 * curve.delay_error)
    np.testing.assert_allclose(curve.mean_time, [50, 400], rtol=0.1)
    np.testing.assert_allclose(curve.mean_time_error, 1.96 * curve.mean_time / 2000**0.5, rtol=0.15)
    assert curve.divergence == pytest.approx(1.5**2 / 2)
    rcpd.plots.save_figure(rcpd.plots.plot_operating_curves({"$a": curve}), tmp_path / "a.png")


def test_streams_that_end_first_are_allowed_for():
    times = 30 + np.random.default_rng(0).geometric(0.01, (500, 400))  # none alarms at first, and half end early
    found = np.array([RunLengths(np.minimum(row, 100), row <= 100).mean() for row in times])
    assert 0.92 < np.mean(np.abs(found[:, 0] - 130) < found[:, 1]) < 0.98
    assert np.minimum(times, 100).mean() < 130 - found[:, 1].max()  # which their plain mean would miss


def fresh_mean_time(detector, noise, length):
    xs = noise.sample(jax.random.key(9), np.zeros((1000, length)))
    alarms = np.array(jax.jit(jax.vmap(rcpd.first_alarm, (None, 0)))(detector, xs))
    return np.where(alarms < 0, length, alarms + 1).mean()


def test_a_detector_whose_alarms_are_far_from_exponential_gets_its_mean_time():
    detector = rcpd.make_detector("cusum", threshold=1.0, warm_up=100)
    found = rcpd.calibrate(detector, rcpd.Gaussian(), mean_time=300)
    assert fresh_mean_time(found.detector, rcpd.Gaussian(), 6000) == pytest.approx(300, rel=0.15)
    as_if_exponential = rcpd.calibrate(detector, rcpd.Gaussian(), 120, false_alarm=-np.expm1(-120 / 300))
    assert fresh_mean_time(as_if_exponential.detector, rcpd.Gaussian(), 6000) < 0.7 * 300
    with pytest.warns(SettingsWarning, match="No value gives"):
        assert rcpd.calibrate(detector, rcpd.Gaussian(), mean_time=20).at_limit


@pytest.mark.slow
def test_where_no_gamma_is_lax_enough_v_is_lowered():
    found = rcpd.calibrate(rcpd.CatoniFCS(1.0, 0.5), noise := rcpd.Pareto(1.0, 0.5), mean_time=100)
    assert (found.setting, fresh_mean_time(found.detector, noise, 1000)) == ("v", pytest.approx(100, rel=0.15))


def test_data_serve_as_well_as_a_noise():
    xs = np.random.default_rng(0).normal(size=(2000, 60))
    for quiet in (xs, xs.ravel()):
        assert rcpd.calibrate(Shewhart(), quiet, mean_time=50).value == pytest.approx(stats.norm.isf(1 / 50), abs=0.06)


def test_divergences():
    assert _divergence(rcpd.Laplace(2.0), -1.0) == pytest.approx(0.5 + np.exp(-0.5) - 1)
    assert _divergence(rcpd.StudentT(1 + 1e-9), 1.0) == pytest.approx(np.log(1.25))  # Cauchy's
    assert _divergence(rcpd.Pareto(), 1.0) > 0
    assert _divergence(rcpd.Pareto(), -1.0) is _divergence(rcpd.Pareto(skew=-1), 1.0) is None
