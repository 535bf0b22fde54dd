import jax
import jax.numpy as jnp
import numpy as np
import pytest

import rcpd_jax as rcpd
from tests.helpers import mostly_slow, shifting
from tests.reference import catoni

LAMBDAS = np.linspace(0.9, 0.3, 8)
DATA = {
    "noisy": np.random.default_rng(0).standard_t(1.5, 8),
    "tied": np.array([1.0, 1, 1, 2, 2, 1, 1, 2]),
    "constant": np.full(8, 3.0),
}


def differences(f, x, h=1e-6):
    return np.stack([(np.array(f(x + h * e)) - np.array(f(x - h * e))) / (2 * h) for e in np.eye(len(x))], axis=-1)


def ours(x, constant):
    """x holds 8 samples, 2 slots of padding, 10 lambdas, v, epsilon and gamma."""
    xs, lambdas = x[:10].at[3].set(jnp.nan), x[10:20]
    bounds = rcpd.catoni_interval(xs, lambdas, *x[20:], constant, count=9)
    return jnp.stack([*bounds, rcpd.catoni_mean(xs, lambdas, x[21], constant, count=9)])


def theirs(x, constant):
    xs, lambdas = (np.delete(part, [3, 9]) for part in (x[:10], x[10:20]))
    return *catoni.interval(xs, lambdas, *x[20:], constant), catoni.root(xs, lambdas, 0, x[21], constant)


@pytest.mark.parametrize(("constant", "epsilons"), [("paper", (1.0, 0.5)), ("tight", (1.0, 0.7, 0.3))])
@pytest.mark.slow
def test_bounds_and_estimate_agree_with_finite_differences_of_scipy(constant, epsilons, float64):
    points = np.array(
        [
            [*np.insert(xs, [3, 8], 7), *np.insert(LAMBDAS, [3, 8], 1), 2, e, 0.05]
            for xs in DATA.values()
            for e in epsilons
        ]
    )
    jacobians = [jax.jit(jax.vmap(mode(lambda x: ours(x, constant))))(points) for mode in (jax.jacfwd, jax.jacrev)]
    for x, *found in zip(points, *jacobians, strict=True):
        columns = [
            i for i in range(23) if not (i == 21 and constant == "tight" and x[21] == 1)
        ]  # that slope is infinite
        wanted = differences(
            lambda part, x=x, columns=columns: theirs(np.array(jnp.array(x).at[np.array(columns)].set(part)), constant),
            x[columns],
        )
        if np.ptp(np.delete(x[:10], [3, 9])) == 0:
            # Differences converge only as h^ε at φ's centre, so the estimate is held to its closed form there.
            wanted[2, :10] = np.insert(LAMBDAS / LAMBDAS.sum(), [3, 8], 0)
        for jacobian in found:
            np.testing.assert_allclose(jacobian[:, columns], wanted, atol=1e-5, rtol=1e-5)


def test_the_gradient_holds_no_copy_for_each_bisection_step():
    gradient = jax.jit(jax.grad(lambda xs: rcpd.catoni_interval(xs, 0.01)[0]))
    assert gradient.lower(jnp.zeros(10**5)).compile().memory_analysis().temp_size_in_bytes < 32 * 4 * 10**5  # 32 steps


@pytest.mark.parametrize("family", ["ladder", "power-law"])
def test_the_margin_and_its_gradient_match_brute_force(family, float64):
    xs = shifting(1, (16,), pieces=2)

    def margin(x):
        schedule = rcpd.Ladder(16, x[3] * np.ones(3)) if family == "ladder" else rcpd.PowerLaw(x[3], 0.4)
        return rcpd.detection_margin(rcpd.CatoniFCS(*x[:3], 16, schedule=schedule), jnp.array(xs).at[9].set(x[4]))

    def brute_force(x):
        ladder = [(x[3] * lam, gamma) for lam, gamma in catoni.ladder(*x[:3], 16)]
        plain = catoni.BruteForce(ladder if family == "ladder" else [(x[3] * np.arange(1, 17) ** -0.4, x[2])], *x[:2])
        return [(plain.step(sample), plain.lower - plain.upper)[1] for sample in [*xs[:9], x[4], *xs[10:]]]

    x = np.array([0.5, 0.6, 0.1, 1.2, 3.5])
    jacobian, values = jax.jit(jax.jacrev(lambda x: (margin(x),) * 2, has_aux=True))(x)
    np.testing.assert_allclose(values, brute_force(x), atol=1e-8)
    np.testing.assert_allclose(jacobian, differences(brute_force, x), atol=1e-5, rtol=1e-5)


def test_the_smooth_delay_tends_to_the_true_one_and_has_finite_gradients():
    detector, xs = rcpd.CatoniFCS(0.5, 0.5, 0.01, 100), shifting(2, (8, 100), 2.0, pieces=2)
    xs[:, 0], xs[0, 55], xs[1] = np.nan, np.inf, 4.0
    alarms = np.asarray(jax.vmap(lambda x: rcpd.first_alarm(detector, x))(xs))
    smooth = jax.jit(
        jax.vmap(jax.value_and_grad(lambda d, x, heat: rcpd.smooth_delay(d, x, 50, heat)), (None, 0, None))
    )
    errors = [
        np.abs(smooth(detector, xs, heat)[0] - np.where(alarms < 0, 50, alarms - 50)).max()
        for heat in (0.3, 0.03, 1e-5)
    ]
    assert errors[0] > errors[1] > 0.01 > errors[2]
    assert np.isfinite(jax.tree.leaves(smooth(detector, xs, 0.1)[1])).all()


def test_a_detector_may_sit_inside_a_differentiated_function():
    detector = rcpd.CatoniFCS(horizon=20)

    def loss(x):
        return x**2 * ~detector.step(detector.init(), x)[1].alarm

    assert jax.vmap(jax.grad(loss))(jnp.array([3.0, 4.0])).tolist() == [6, 8]


@pytest.mark.parametrize("family", mostly_slow(["ladder", "power-law"], "ladder"))
@pytest.mark.slow
def test_the_smooth_delay_is_near_the_one_from_the_exact_margin_in_any_unit(family):
    length, change = 70, 40

    def detector(x, unit):
        ladder, law = rcpd.Ladder(length, jnp.exp(x[:5])), rcpd.PowerLaw(2 * jnp.exp(x[0]) / unit, 0.4 + x[1])
        return rcpd.CatoniFCS(
            jnp.exp(x[5]) * unit**2, 1.0, 0.05, length, schedule=ladder if family == "ladder" else law
        )

    def fast(x, xs, unit):
        return rcpd.smooth_delay(detector(x, unit), xs * unit, change, 0.05 * unit)

    def exact(x, xs, unit):
        return jax.nn.sigmoid(-rcpd.detection_margin(detector(x, unit), xs * unit)[change:] / 0.05 / unit).sum()

    random, shifts = np.random.default_rng(0), np.repeat([1.2, -2, 5], 8)[:, None]
    streams = 30 + random.standard_t(3, (24, length)) / 2 + shifts * (np.arange(length) >= change)
    streams[0, :3], streams[1, 0], streams[2, 20:] = np.nan, 1e4, streams[2, 20:] + 3
    ours, theirs = (jax.jit(jax.vmap(jax.value_and_grad(f), (None, 0, None))) for f in (fast, exact))
    values, gradients = theirs(jnp.zeros(6), streams, 1.0)
    for unit in (1e-6, 1.0, 1e6):
        found = ours(jnp.zeros(6), streams, unit)
        np.testing.assert_allclose(found[0], values, rtol=0.01, atol=0.01)
        error, size = (
            np.linalg.norm(x.reshape(3, 8, 6).mean(axis=1), axis=1) for x in (found[1] - gradients, gradients)
        )
        assert np.all(error < 0.05 * size)
