import numpy as np
import pytest

import rcpd_jax as rcpd
from tests.helpers import indices, scan, shifting
from tests.reference import baselines, catoni


@pytest.mark.parametrize(
    ("name", "settings", "plain", "length"),
    [
        ("two-halves", {"window": 20, "threshold": 12.0, "capacity": 20}, baselines.two_halves(20, 12), 3000),
        ("cusum", {"threshold": 8.0, "drift": 0.5, "warm_up": 15}, baselines.cusum(8, 0.5, 15), 3000),
        ("glr", {"sigma": 1.5, "delta": 0.01}, baselines.glr(1.5, 0.01), 3000),
        ("bernstein", {"low": -0.5, "high": 2.5, "gamma": 0.1}, baselines.bernstein(-0.5, 2.5, 0.1), 150),
    ],
)
def test_matches_its_definition(name, settings, plain, length):
    xs = shifting(0, (length,), jump=2.0)
    wanted = catoni.alarms(xs, plain)
    assert indices(scan(rcpd.make_detector(name, **settings), xs).alarm) == wanted
    assert len(wanted) >= 2


def test_glr_dates_the_change():
    xs = np.random.default_rng(0).normal(size=3000) + (np.arange(3000) >= 2000)
    info = scan(rcpd.make_detector("glr", sigma=1.5, delta=0.01), xs)
    (alarm,) = indices(info.alarm)
    errors = [xs[:s].var() * s + xs[s : alarm + 1].var() * (alarm + 1 - s) for s in range(1, alarm + 1)]
    assert alarm - info.since_change[alarm] == np.argmin(errors)
