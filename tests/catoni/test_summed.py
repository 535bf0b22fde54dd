import jax
import numpy as np
import pytest
from scipy import special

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


LAW = rcpd.PowerLaw.for_moment(0.3, 0.5, 1e-3)
LAMBDAS = np.array(LAW.lambdas(N, 0.3, 0.5, 1e-3)[0], float)


@pytest.mark.parametrize("case", mostly_slow(["ladder bisection", "law bisection", "law witness"], "law witness"))
def test_each_exact_engine_is_that_sum_with_any_schedule(case):
    family, engine = case.split()
    detector, streams = SR.replace(schedule=LAW if family == "law" else None, engine=engine), shifting(5, (2, 90), 2.0)
    plain = {
        "law": lambda: catoni.Summed([(LAMBDAS, 1e-3)], 0.3, 0.5),
        "ladder": catoni.summed_on_ladder(0.3, 0.5, 1e-3, N),
    }
    wanted = [catoni.alarms(xs, plain[family]) for xs in streams]
    assert [indices(row) for row in many(detector, streams).alarm] == wanted
    assert firsts(detector, streams).tolist() == [alarms[0] for alarms in wanted]


@pytest.mark.slow
@pytest.mark.parametrize(("schedule", "capacity"), [(None, 80), (LAW, 80), (LAW, 12)])
def test_the_default_engine_gives_the_definitions_alarms(schedule, capacity):
    detector, xs = SR.replace(schedule=schedule, capacity=capacity), shifting(6, (100, 80), 2.0, 2)
    fast, defined = (np.argmax(many(detector.replace(engine=x), xs).alarm, axis=1) for x in ("witness", "bisection"))
    assert np.mean(fast == defined) >= 0.95
    assert np.abs(fast - defined).max() <= 1
    assert np.mean(defined >= 40) > 0.9


def test_the_lattice_is_never_first_and_not_far_behind():
    detector = rcpd.CatoniSR(1.0, 1.0, 0.05 / 1500, 1500)
    xs = np.random.default_rng(7).normal(np.tile([1, -1], 32)[:, None] * (np.arange(600) >= 400))
    xs[:8, 50] = 10.0 ** np.arange(8)
    exact, ours = (np.array(firsts(x, xs)) for x in (detector, detector.replace(engine="lattice")))
    assert np.all(ours >= exact)
    assert np.mean(ours[8:] - 400) < 1.3 * np.mean(exact[8:] - 400)


def test_the_slope_of_the_smooth_delay_is_that_of_the_plain_sum(float64):
    xs = shifting(2, (40,), jump=2.0, pieces=2)

    def plain_delay(lam):
        plain = catoni.Summed([(lam, 0.01)], 0.3, 0.5)
        margins = np.array([(plain.step(x), plain.lower - plain.upper)[1] for x in xs])
        return special.expit(-margins[20:] / 0.1).sum()

    slope = jax.grad(lambda lam: rcpd.smooth_delay(rcpd.CatoniSR(0.3, 0.5, 0.01, 40, schedule=lam), xs, 20, 0.1))(0.8)
    assert slope == pytest.approx((plain_delay(0.8001) - plain_delay(0.7999)) / 2e-4, rel=0.03)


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


ENGINES = {
    "witness": {},
    "lattice": {"engine": "lattice"},
    "bisection": {"engine": "bisection", "capacity": 32},
    "law": {"schedule": LAW},
}


@pytest.mark.parametrize("engine", mostly_slow(ENGINES, "witness"))
def test_two_point_noise_that_uses_the_whole_of_v_keeps_to_the_bound(engine):
    for chance in (0.5, 0.02):
        xs = 1.0 * (np.random.default_rng(0).random((24 if engine == "bisection" else 400, N)) < chance)
        xs /= (chance * (1 - chance) / 0.3) ** 0.5
        detector = rcpd.CatoniSR(0.3, 1.0, 0.2 / N, N, **ENGINES[engine])
        assert np.mean(firsts(detector, xs) >= 0) <= 0.2 < np.mean(firsts(detector.replace(v=detector.v / 30), xs) >= 0)


@pytest.mark.parametrize("family", mostly_slow(["ladder", "law"], "ladder"))
def test_on_the_same_schedule_it_is_never_later_than_the_papers_detector(family):
    schedule = LAW if family == "law" else SR.default_ladder()
    xs = shifting(3, (400, N), jump=1.5, pieces=2)
    kinds = rcpd.CatoniSR, rcpd.CatoniFCS
    summed, largest = (np.array(firsts(kind(0.3, 0.5, 1e-3, N, schedule=schedule), xs)) % (N + 1) for kind in kinds)
    assert np.all(summed <= largest)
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
    ("settings", "message"), [({"engine": "lattice", "schedule": LAW}, "Ladder"), ({"gamma": 1e-35}, "1e-30")]
)
def test_what_it_cannot_do_is_refused(settings, message):
    with pytest.raises(rcpd.InputError, match=message):
        SR.replace(**settings)


@pytest.mark.parametrize("settings", ENGINES.values(), ids=ENGINES)
def test_the_guard_has_it_with_every_engine_and_schedule(settings):
    assert type(rcpd.make_policy("rcpd-guarded", 2, N, v=1.0, **settings).detector) is rcpd.CatoniSR
