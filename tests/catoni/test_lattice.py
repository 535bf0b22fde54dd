import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import rcpd_jax as rcpd
from rcpd_jax.catoni.bets import Bets
from rcpd_jax.catoni.chords import KNOTS, add_downwards, lines_under
from rcpd_jax.catoni.engines import choice
from rcpd_jax.runtime.pytree import state_bytes
from tests.helpers import indices, scan, shifting
from tests.reference import catoni, lattice

N = 300
first_alarms = jax.jit(jax.vmap(rcpd.first_alarm, (None, 0)))


def both(epsilon, streams, unit=1.0):
    """The first alarms of the exact engine and of the lattice, with N for none."""
    detectors = (rcpd.CatoniFCS(unit ** (1 + epsilon), epsilon, 1e-3, N, engine=x) for x in (None, "lattice"))
    alarms = np.array([first_alarms(detector, unit * streams) for detector in detectors])
    return np.where(alarms < 0, N, alarms)


@pytest.mark.parametrize("constant", ["tight", "paper"])
def test_each_line_lies_under_its_term(constant, float64):
    random, shares = np.random.default_rng(0), np.linspace(0, 1, 41)[:, None]

    @jax.jit
    def lines(lam, epsilon, place):
        return lines_under(Bets.of(rcpd.Constant(lam), 1, 1.0, epsilon, 0.1, constant), place)

    for epsilon in (0.02, 0.2, 0.5, 0.9, 1.0):
        for lam, place in zip(10 ** random.uniform(-3, 2, 60), 2 * random.standard_t(1, 60), strict=True):
            (left,), (right,) = np.asarray(lines(lam, epsilon, place))
            terms = catoni.phi(lam * (KNOTS[:-1] + shares * np.diff(KNOTS) - place), epsilon, constant)
            drift = catoni.constant_for(epsilon, constant) * lam ** (1 + epsilon)
            assert np.all(left + shares * (right - left) <= terms - drift + 1e-11)


def test_the_alarms_are_those_of_the_plain_version(float64):
    xs = 3 * shifting(0, (90,), jump=2.0)
    xs[0], xs[50] = 40, -1e6
    for epsilon in (1.0, 0.4):
        wanted = catoni.alarms(xs, lambda epsilon=epsilon: lattice.Detector(epsilon, 0.01, 50))
        info = scan(rcpd.CatoniFCS(1.0, epsilon, 0.01, 50, engine="lattice"), xs)
        assert indices(info.alarm) == wanted
        assert len(wanted) >= 2
        assert abs(wanted[0] + 1 - info.since_change[wanted[0]] - 30) <= 1


@pytest.mark.parametrize(("epsilon", "unit"), [(1.0, 1.0), (0.5, 1e-6), (0.15, 1e5)])
def test_it_never_alarms_first(epsilon, unit):
    random, shape = np.random.default_rng(1), (192, N)
    jumps = random.standard_t(2, shape) * (random.random(shape) < 0.01)
    spikes = random.choice([-1, 1], shape) * 10 ** random.uniform(0, 12, shape) * (random.random(shape) < 0.002)
    streams = random.choice([0, 0.3, 1], (192, 1)) * random.standard_t(3, shape) + np.cumsum(3 * jumps, 1) + spikes
    streams[::3, 0] = random.choice([-1, 1], 64) * 10 ** random.uniform(0, 8, 64)
    exact, ours = both(epsilon, streams, unit)
    assert np.all(ours >= exact)
    assert np.mean(ours < N) > 0.5


@pytest.mark.parametrize(("noise", "epsilon"), [(rcpd.Gaussian(), 1.0), (rcpd.Pareto(1.0, 0.5), 0.5)])
def test_its_delay_is_near_the_exact_one(noise, epsilon):
    quiet = np.asarray(noise.sample(jax.random.key(0), np.zeros((192, N))))
    for change, shift in ((10, 100), (10, -4), (150, 1)):
        exact, ours = both(epsilon, quiet + shift * (np.arange(N) >= change)) - change
        assert ours.mean() < 1.1 * exact.mean() < 100


def test_the_index_is_the_plain_one_and_a_close_upper_bound(float64):
    policy, rewards = (
        rcpd.make_policy("catoni-ucb", 1, 200, epsilon=0.6, engine="lattice"),
        2 * shifting(2, (60,), jump=0),
    )
    rewards[0], slack = 50, []

    def step(state, reward):
        state = policy.update(state, 0, reward)[0]
        return state, policy.indices(state)[0]

    found = jax.lax.scan(step, policy.init(), rewards)[1]
    for n in (1, 2, 5, 12, 30, 60):
        wanted, xs, lam = lattice.index(rewards[:n], 0.6, 200, n + 1)
        assert found[n - 1] == pytest.approx(wanted, abs=1e-9)
        level = len(xs) * catoni.constant_for(0.6, "tight") * lam**1.6 + math.log(n + 1)
        slack.append(wanted - catoni.root(xs, lam, -level, 0.6))
    assert min(slack) >= 0
    assert max(slack[-3:]) < 0.03


def test_a_long_sum_never_drifts_upwards():
    def total(add):
        return jax.lax.fori_loop(0, 3 * 10**6, lambda _, sums: add(sums, terms), jnp.zeros(4))

    terms = jnp.array([0.1, 0.3, -0.1, -0.7])
    exact = 3e6 * np.asarray(terms, float)
    assert np.all(total(add_downwards) <= exact)
    assert np.any(total(jnp.add) > exact * (1 + 0.01 * np.sign(exact)))


@pytest.mark.slow
def test_after_a_million_steady_samples_it_is_quiet_and_still_finds_a_change():
    xs = np.append(np.resize([0.3, 0.7], 10**6), np.full(1000, 1.0))
    assert 0 < rcpd.first_alarm(rcpd.CatoniFCS(1.0, 1.0, 1e-9, 10**6, engine="lattice"), xs) - 10**6 < 400


def test_the_state_hardly_grows_with_the_horizon():
    short, long = (rcpd.make_policy("rcpd-certified", 3, horizon, engine="lattice") for horizon in (1500, 150_000))
    assert state_bytes(long.init) < 2 * state_bytes(short.init)


def test_it_refuses_a_schedule_that_ages():
    for name in ("rcpd-certified", "rcpd-paper", "catoni-ucb"):
        with pytest.raises(rcpd.InputError, match="needs a Ladder"):
            rcpd.make_policy(name, 2, 10, schedule=rcpd.PowerLaw(1.0), engine="lattice")


def test_on_an_accelerator_the_default_warns_once(recwarn):
    def warnings_of(**settings):
        policy = rcpd.make_policy("rcpd-certified", 2, 11, **settings)
        jax.eval_shape(lambda: policy.update(policy.init(), 0, 1.0))
        return sum('engine="lattice"' in str(warning.message) for warning in recwarn)

    choice._warn_once.cache_clear()
    assert warnings_of() == 0
    with rcpd.execution_path("accelerator"):
        assert [
            warnings_of(engine="lattice"),
            warnings_of(engine="witness"),
            warnings_of(),
            warnings_of(capacity=5),
        ] == [0, 0, 1, 1]
