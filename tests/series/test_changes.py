import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import rcpd_jax as rcpd
from rcpd_jax.series.monitor import BLOCK, LOOK_BACK, Monitor
from rcpd_jax.series.settings import Search

pytestmark = pytest.mark.filterwarnings("error::rcpd_jax.AssumptionWarning")
NOISE = np.random.default_rng(0).standard_t(3, 3000)
NOISE[1995:2005] = 0  # so that the small change has one right place
XS = 0.2 * NOISE + np.repeat([10, 15, 10, 11], [1000, 18, 982, 1000])


def where(changes):
    return [change.index for change in changes]


def test_locations_levels_and_a_short_segment_that_needs_the_kept_samples():
    changes = rcpd.find_changes(XS)
    assert where(changes) == [1000, 1018, 2000]
    np.testing.assert_allclose([(c.before, c.after) for c in changes], [(10, 15), (15, 10), (10, 11)], atol=0.15)
    assert all(0 < change.alarm_index - change.index < 20 for change in changes)
    assert not jax.config.jax_enable_x64


def test_units_and_offsets_change_nothing():
    wanted = [change[:2] for change in rcpd.find_changes(XS)]
    for data in (XS + 1e9, XS * 1e-9, XS * 1e-12 + 1e-9, -1e200 * XS):
        assert [change[:2] for change in rcpd.find_changes(data)] == wanted
    assert where(rcpd.find_changes(np.append(XS[:900], XS[2100:] + 1e12))) == [900]


def test_every_kind_of_container():
    gappy = [None, *XS[:500], np.nan, *XS[500:]]
    assert where(rcpd.find_changes(gappy)) == [1002, 1020, 2002]
    assert where(rcpd.find_changes(jnp.asarray(XS))) == [1000, 1018, 2000]
    frame = pd.DataFrame({"a": XS, "b": NOISE}, pd.date_range("2020-01-01", periods=3000, freq="h"))
    assert rcpd.find_changes(frame["a"].astype("Float64"))[0].time == frame.index[1000]
    assert {name: where(found) for name, found in rcpd.find_changes(frame).items()} == {
        "a": [1000, 1018, 2000],
        "b": [],
    }
    assert list(map(where, rcpd.find_changes([XS[1500:], []]))) == [[500], []]
    assert rcpd.find_changes([]) == rcpd.find_changes([1.0]) == rcpd.find_changes([5] * 100) == []


def test_min_shift_transforms_and_other_detectors():
    assert where(rcpd.find_changes(XS, min_shift=2)) == [1000, 1018]
    assert where(rcpd.find_changes(XS, min_shift=0.9)) == [1000, 1018, 2000]
    logged = rcpd.find_changes(XS, transform="log", min_shift=2)
    assert (where(logged), round(logged[0].after)) == ([1000, 1018], 15)
    prices = np.exp(np.cumsum(0.001 * NOISE + 0.01 * (np.arange(3000) >= 700)))
    assert where(rcpd.find_changes(prices, transform="log-return")) == [700]
    assert where(rcpd.find_changes(XS, v=0.2)) == [1000, 1018, 2000]


def test_a_detector_reports_trends_and_autocorrelation():
    with pytest.warns(rcpd.AssumptionWarning, match="trends upwards"):
        rcpd.find_changes(NOISE + np.arange(3000) / 100, rcpd.SelfScaledFCS())
    with pytest.warns(rcpd.AssumptionWarning, match="autocorrelated"):
        rcpd.find_changes(np.convolve(NOISE, np.ones(5), "valid"), rcpd.SelfScaledFCS())


def test_the_monitor_gives_the_same_alarms_in_any_batches_and_holds_little():
    long, detector = np.tile(XS, 4), rcpd.SelfScaledFCS(0.05 / 12_000)

    def follow(size):
        monitor = Monitor(Search(detector))
        found = [
            c
            for at in range(0, len(long), size)
            for c in monitor.feed(long[at : at + size], range(at, at + size)[: len(long) - at])
        ]
        assert len(monitor.xs) == len(monitor.times) <= LOOK_BACK + BLOCK
        return [(change.time, change.index, change.alarm_index) for change in found]

    assert follow(100) == follow(6000)
    assert [alarm for *_, alarm in follow(6000)] == [change.alarm_index for change in rcpd.find_changes(long, detector)]
    assert all(time == index for time, index, _ in follow(6000))


def test_the_default_monitor_tells_the_kind():
    xs = np.where((np.arange(3000) >= 2500) & (np.arange(3000) % 5 == 0), 2000, NOISE + 20 * (np.arange(3000) >= 900))
    step, tail = Monitor(Search()).feed(xs, range(3000))[:2]
    assert (step.index, step.kind, tail.kind, tail.p_value) == (900, "level", "tail", None)
    assert 2480 < tail.index <= 2500 < tail.alarm_index < 2620


@pytest.mark.parametrize(
    ("data", "settings", "message"),
    [
        (["a", "b"], {}, "must be numbers"),
        (XS[:, None], {}, "transpose"),
        (NOISE, {"transform": "log"}, "positive values"),
        (XS, {"false_alarm": 0.1, "mean_time": 100}, "not both"),
        (XS, {"epsilon": 0.5}, "Give v too"),
        (XS, {"min_shift": -1}, "min_shift must be"),
        (XS, {"times": [1]}, "one for each sample"),
    ],
)
def test_bad_input(data, settings, message):
    with pytest.raises(rcpd.InputError, match=message):
        rcpd.find_changes(data, **settings)
