import functools

import jax
import numpy as np
import pytest

import rcpd_jax as rcpd
from tests.helpers import indices, mostly_slow, scan, shifting
from tests.reference import catoni

N = 60
STREAMS = shifting(0, (2, 3, N))
MOMENTS = [(0.5, 1.0), (0.3, 0.5)]


@functools.cache
def expected():
    """For each moment, the brute-force alarms of its three streams."""
    pairs = zip(MOMENTS, STREAMS, strict=True)
    return [[catoni.alarms(xs, catoni.on_ladder(v, eps, 0.05, N)) for xs in streams] for (v, eps), streams in pairs]


@pytest.mark.parametrize("engine", ["witness", "bisection"])
def test_engines_match_brute_force_under_nested_vmap(engine, x64):
    detectors = rcpd.stack([rcpd.CatoniFCS(v, epsilon, 0.05, N, engine=engine) for v, epsilon in MOMENTS])
    found = jax.jit(jax.vmap(jax.vmap(scan, (None, 0))))(detectors, STREAMS).alarm
    assert [[indices(row) for row in rows] for rows in found] == expected()
    assert all(len(alarms) >= 1 for rows in expected() for alarms in rows)


@pytest.mark.parametrize("path", ["cpu", "accelerator"])
def test_first_alarm_matches_brute_force_under_nested_vmap(path, x64):
    detectors = rcpd.stack([rcpd.CatoniFCS(v, epsilon, 0.05, N) for v, epsilon in MOMENTS])
    with rcpd.execution_path(path):
        found = jax.jit(jax.vmap(jax.vmap(rcpd.first_alarm, (None, 0))))(detectors, STREAMS)
    assert found.tolist() == [[alarms[0] for alarms in rows] for rows in expected()]


@pytest.mark.slow
def test_shared_vectors(vectors, x64):
    for case in vectors["alarms"]:
        detector, xs = rcpd.CatoniFCS(**case["params"]), np.array(case["x"])
        assert rcpd.first_alarm(detector, xs) == case["first_alarm"]
        for engine in ["witness", "bisection"][: 1 + (len(xs) <= 40)]:
            assert [*indices(scan(detector.replace(engine=engine), xs).alarm), -1][0] == case["first_alarm"]


@pytest.mark.parametrize("engine", ["witness", "bisection"])
def test_a_schedule_that_depends_on_age_matches_brute_force(engine):
    lambdas = 1.5 / np.sqrt(np.arange(1, N + 1))
    wanted = catoni.alarms(STREAMS[0, 0], lambda: catoni.BruteForce([(lambdas, 0.05)], 0.5, 1.0))
    info = scan(rcpd.CatoniFCS(0.5, 1.0, 0.05, N, schedule=lambdas, engine=engine), STREAMS[0, 0])
    assert indices(info.alarm) == wanted != []
    assert abs(wanted[0] + 1 - info.since_change[wanted[0]] - 20) <= 1


@pytest.mark.parametrize(("capacity", "path"), [(16, "cpu"), pytest.param(140, "accelerator", marks=pytest.mark.slow)])
@pytest.mark.slow
def test_with_such_a_schedule_the_engines_agree_far_beyond_their_capacity(capacity, path, float64):
    random = np.random.default_rng(7)
    streams = shifting(7, (24, 400), jump=0) + np.cumsum(
        random.normal(size=(24, 400)) * (random.random((24, 400)) < 0.02), 1
    )
    streams[:, 5::37], streams[0, 0], streams[1, 99] = np.nan, 1e30, -1e8
    detector = rcpd.CatoniFCS(0.3, 0.5, 0.02, capacity, schedule=rcpd.PowerLaw(1.5, 0.4, 2.0))
    wanted = np.asarray(many(detector.replace(engine="bisection"), streams).alarm)
    with rcpd.execution_path(path):
        np.testing.assert_array_equal(many(detector, streams).alarm, wanted)
        first = jax.vmap(lambda xs: rcpd.first_alarm(detector, xs))(streams)
    assert (first.tolist(), wanted.sum() > 24) == ([[*indices(row), -1][0] for row in wanted], True)


LONG = rcpd.CatoniFCS(v=0.5, epsilon=0.5, gamma=1e-3, horizon=600)
many = jax.jit(jax.vmap(scan, (None, 0)))


@pytest.mark.slow
def test_streaming_whole_stream_and_the_accelerator_path_agree_over_many_chunks():
    streams = shifting(2, (64, 600), jump=1.5, pieces=2)
    info = many(LONG, streams)
    with rcpd.execution_path("accelerator"):
        np.testing.assert_array_equal(many(LONG, streams).alarm, info.alarm)
    alarms = np.argmax(info.alarm, axis=1)
    np.testing.assert_array_equal(jax.vmap(lambda xs: rcpd.first_alarm(LONG, xs))(streams), alarms)
    changes = alarms + 1 - info.since_change[np.arange(64), alarms]
    assert np.median(np.abs(changes - 300)) <= 1 < np.median(alarms - 300)


def test_false_alarms_stay_within_their_bound_on_infinite_variance_noise():
    streams = rcpd.Pareto(0.5, 0.5).sample(jax.random.key(0), np.zeros((64 * 8, 600))).reshape(8, 64, 600)

    def rate(detector):
        return np.mean([many(detector, block).alarm.any(axis=1) for block in streams])

    assert rate(LONG.replace(gamma=0.05 / 600)) <= 0.05
    assert rate(LONG.replace(gamma=0.05 / 600, v=0.002)) > 0.5  # a v that is far too small does show


def test_alarms_are_the_same_in_any_unit():
    xs = shifting(3, (600,), jump=2.0)
    wanted = indices(scan(LONG, xs).alarm)
    assert len(wanted) == 2
    for scale in (1e-9, -1.0, 1e9):
        assert indices(scan(LONG.replace(v=0.5 * abs(scale) ** 1.5), scale * (xs + 100)).alarm) == wanted
    assert rcpd.first_alarm(LONG, xs + 1e9) == wanted[0]


def test_constant_input_and_a_huge_first_sample():
    for value in (0.0, -7.0, 1e30):
        assert not scan(LONG, np.full(600, value)).alarm.any()
        assert rcpd.first_alarm(LONG, np.full(600, value)) == -1
    xs = np.append(1e30, shifting(4, (599,)))
    wanted = catoni.alarms(xs[:40], catoni.on_ladder(0.5, 0.5, 1e-3, 600))[0]
    alarms = indices(scan(LONG, xs).alarm)
    assert alarms[0] == rcpd.first_alarm(LONG, xs) == wanted
    assert [alarm // 20 for alarm in alarms[1:]] == [10, 20]


@pytest.mark.parametrize("engine", ["witness", "bisection"])
def test_a_stream_ten_times_the_buffer(engine):
    xs = shifting(5, (10 * N,), pieces=2)
    (alarm,) = indices(scan(rcpd.CatoniFCS(0.5, 0.5, 1e-4, N, engine=engine), xs).alarm)
    assert 300 < alarm < 330


def test_first_alarm_skips_what_step_skips():
    xs = shifting(6, (600,))
    xs[::7], xs[3] = np.nan, np.inf
    assert rcpd.first_alarm(LONG, xs) == indices(scan(LONG, xs).alarm)[0]
    assert rcpd.first_alarm(LONG, np.full(600, np.nan)) == rcpd.first_alarm(LONG, []) == -1


def test_repeated_fcs_takes_any_sequence():
    class LastSample(rcpd.ConfidenceSequence):
        def init(self):
            return 0.0

        def update(self, state, x):
            return x

        def interval(self, state):
            return state - 1, state + 1

    assert rcpd.first_alarm(rcpd.RepeatedFCS(LastSample(), 4), [0.0, 1.5, 1.0, 0.5, 1.9, 2.5, 0.0]) == 5


def test_bad_engines_are_refused():
    with pytest.raises(rcpd.InputError, match="Did you mean 'witness'"):
        rcpd.CatoniFCS(engine="witnes")
    with pytest.raises(rcpd.InputError, match="smaller capacity"):
        rcpd.CatoniFCS(horizon=10**7, engine="bisection")


@pytest.mark.parametrize("epsilon", mostly_slow([1.0, 0.5], 1.0))
def test_far_past_its_horizon_it_is_nearly_as_quick_as_a_detector_that_keeps_everything(epsilon):
    detector, length = rcpd.CatoniFCS(1.0, epsilon, 1e-6, 200), 11_000
    noise = rcpd.Gaussian() if epsilon == 1 else rcpd.Pareto(1.0, epsilon)
    changes = np.repeat([440, 10_000], 24)
    shifts = np.tile([1, -1], 24)[:, None] * (np.arange(length) >= changes[:, None])
    streams = np.array(noise.sample(jax.random.key(1), shifts))
    streams[::5, 0] = 20
    exact = np.array(jax.vmap(rcpd.first_alarm, (None, 0))(detector.replace(capacity=length), streams))
    alarms = np.array(many(detector, streams).alarm)
    assert alarms.any(axis=1).all()
    assert np.all(alarms.argmax(axis=1) >= exact)  # every bound rests on a real window
    ours, theirs = ((x - changes).reshape(2, -1).mean(axis=1) for x in (alarms.argmax(axis=1), exact))
    assert np.all(ours < 1.2 * theirs)
