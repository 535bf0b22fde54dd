import jax
import numpy as np
import pytest

import rcpd_jax as rcpd
from tests.helpers import indices, mostly_slow, scan, shifting
from tests.reference import catoni

N = 150  # over two chunks of a rescan
SR = rcpd.CatoniSR(0.3, 0.5, 1e-3, N)
many = jax.jit(jax.vmap(scan, (None, 0)))
firsts = jax.jit(jax.vmap(rcpd.first_alarm, (None, 0)))


@pytest.mark.parametrize("path", mostly_slow(["cpu", "accelerator"], "cpu"))
def test_the_alarms_are_those_of_a_plain_sum_over_every_start(path):
    streams = np.concatenate([shifting(0, (2, N), jump=2.0), shifting(1, (2, N), jump=-1.0, pieces=2)])
    streams[0, 0], streams[1, 70] = 1e12, -1e6
    wanted = [catoni.alarms(xs, catoni.summed_on_ladder(0.3, 0.5, 1e-3, N)) for xs in streams]
    with rcpd.execution_path(path):
        assert [indices(row) for row in many(SR, streams).alarm] == wanted
        assert firsts(SR, streams).tolist() == [alarms[0] for alarms in wanted]


def test_a_sample_that_overflows_the_sums_hides_nothing():
    xs = np.array([[1e20, *[0] * 49, *[5] * 100], [0, 1e30, -1e30, *[0] * 47, *[5] * 100]])
    wanted = [catoni.alarms(row, catoni.on_ladder(0.3, 0.5, 1e-3, N))[0] for row in xs]
    found = np.array(firsts(SR, np.tile(xs, (2, 1))))[:2]
    assert np.all((found >= 0) & (found <= wanted))
    assert np.argmax(many(SR, np.tile(xs, (2, 1))).alarm, axis=1)[:2].tolist() == found.tolist()


def test_the_margin_and_the_smooth_delay_of_a_constant():
    xs, plain = shifting(2, (40,), jump=2.0, pieces=2), catoni.Summed([(0.8, 0.01)], 0.3, 0.5)
    detector, wanted = (
        rcpd.CatoniSR(0.3, 0.5, 0.01, 40, schedule=0.8),
        [(plain.step(x), plain.lower - plain.upper) for x in xs],
    )
    alarms, margins = np.transpose(wanted)
    np.testing.assert_allclose(rcpd.detection_margin(detector, xs), margins, rtol=1e-3, atol=1e-4)
    assert rcpd.smooth_delay(detector, xs, 20, 0.001) == pytest.approx(alarms.argmax() - 20, abs=0.1)


def test_two_point_noise_that_uses_the_whole_of_v_keeps_to_the_bound():
    for chance in (0.5, 0.02):
        xs = 1.0 * (np.random.default_rng(0).random((400, N)) < chance)
        detector = rcpd.CatoniSR(chance * (1 - chance), 1.0, 0.2 / N, N)
        assert np.mean(firsts(detector, xs) >= 0) <= 0.2 < np.mean(firsts(detector.replace(v=detector.v / 30), xs) >= 0)


def test_on_the_same_ladder_it_is_never_later_than_the_papers_detector():
    xs = shifting(3, (400, N), jump=1.5, pieces=2)
    summed, largest = (
        np.array(firsts(x, xs)) for x in (SR, rcpd.CatoniFCS(0.3, 0.5, 1e-3, N, schedule=SR.default_ladder()))
    )
    assert np.all((summed >= 0) & (summed <= largest))
    assert np.mean(summed - N // 2) < 0.8 * np.mean(largest - N // 2)


@pytest.mark.slow
def test_far_past_its_horizon_it_is_a_little_later_and_never_sooner():
    detector, changes = rcpd.CatoniSR(1.0, 1.0, 1e-6, 200), np.repeat([440, 10_000], 24)
    xs = np.random.default_rng(4).normal(np.tile([1, -1], 24)[:, None] * (np.arange(11_000) >= changes[:, None]))
    exact, ours = np.array(firsts(detector.replace(capacity=11_000), xs)), np.argmax(many(detector, xs).alarm, axis=1)
    assert np.all(ours >= exact)
    assert np.all((ours - changes).reshape(2, -1).mean(axis=1) < 1.2 * (exact - changes).reshape(2, -1).mean(axis=1))


@pytest.mark.slow
def test_it_is_tuned_calibrated_and_saved_as_itself(tmp_path):
    tuned = rcpd.tune_schedule(rcpd.CatoniSR(horizon=60), [rcpd.Gaussian()], [2.0], steps=10)
    assert min(tuned.losses) < tuned.losses[0]
    rcpd.save_schedule(tmp_path / "a.json", tuned.detector)
    assert type(rcpd.load_schedule(tmp_path / "a.json")) is rcpd.CatoniSR
    found = rcpd.calibrate(tuned.detector, rcpd.Gaussian(), 60, trials=200)
    assert (type(found.detector), found.value > 1e-3) == (rcpd.CatoniSR, True)


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"engine": "lattice"}, "can't sum"), ({"schedule": rcpd.PowerLaw(1.0)}, "Ladder"), ({"gamma": 1e-35}, "1e-30")],
)
def test_what_it_cannot_do_is_refused(settings, message):
    with pytest.raises(rcpd.InputError, match=message):
        rcpd.CatoniSR(**settings)
