"""Every differentiable function, in every argument and to the second order. A derivative is right, or it is refused."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import rcpd_jax as rcpd
from rcpd_jax.errors import SettingsWarning
from rcpd_jax.numerics.derivatives import differentiable_root
from tests.helpers import mostly_slow

N, CHANGE = 24, 12
XS = 0.4 * np.random.default_rng(0).standard_t(3, N) + 3.0 * (np.arange(N) >= CHANGE)
WIGGLE = np.random.default_rng(1).normal(size=N)
POINT = np.array([0.5, 0.7, 0.05, 1.2, 0.1, 0.3])  # v, epsilon, gamma, the schedule, the samples, and one more


def stream(x):
    return XS + x[4] * WIGGLE


def detector(x, family):
    shares = jnp.array([0.3, 0.1, 0.2, 0.1]) * (1 + x[5])
    ladder, law = rcpd.Ladder(N, x[3] * jnp.ones(4), shares), rcpd.PowerLaw(x[3], x[5])
    kind = rcpd.CatoniSR if "summed" in family else rcpd.CatoniFCS
    return kind(*x[:3], N, schedule=law if "law" in family else ladder)


# Each with the error that is allowed, as a share of the largest derivative. The smooth delay interpolates.
FUNCTIONS = {
    "influence": (lambda x: rcpd.influence(jnp.array([x[0], -9 * x[3]]), x[1]).sum(), 1e-5),
    "mean": (lambda x: rcpd.catoni_mean(stream(x), x[3] + x[5] * XS**2, x[1]), 1e-5),
    "interval": (lambda x: jnp.subtract(*rcpd.catoni_interval(stream(x), rcpd.PowerLaw(x[3], x[5]), *x[:3])), 1e-5),
    "sequence": (lambda x: rcpd.catoni_sequence(stream(x), rcpd.PowerLaw.for_moment(*x[:3]), *x[:3])[0].sum(), 1e-5),
    "margin-ladder": (lambda x: rcpd.detection_margin(detector(x, "ladder"), stream(x)).sum(), 1e-5),
    "margin-power-law": (lambda x: rcpd.detection_margin(detector(x, "law"), stream(x)).sum(), 1e-5),
    "margin-summed": (lambda x: rcpd.detection_margin(detector(x, "summed"), stream(x)).sum(), 1e-5),
    "delay-summed": (lambda x: rcpd.smooth_delay(detector(x, "summed"), stream(x), CHANGE, x[5] / 3), 0.03),
    "delay-summed-law": (lambda x: rcpd.smooth_delay(detector(x, "summed law"), stream(x), CHANGE, x[5] / 3), 0.03),
    "margin-summed-law": (lambda x: rcpd.detection_margin(detector(x, "summed law"), stream(x)).sum(), 1e-5),
    "delay-ladder": (lambda x: rcpd.smooth_delay(detector(x, "ladder"), stream(x), CHANGE, x[5] / 3), 0.03),
    "delay-power-law": (lambda x: rcpd.smooth_delay(detector(x, "law"), stream(x), CHANGE, x[5] / 3), 0.03),
}


@pytest.mark.parametrize("name", mostly_slow(FUNCTIONS, "influence", "delay-summed"))
def test_the_gradient_and_the_hessian_match_differences(name, float64):
    f, tolerance = FUNCTIONS[name]

    @jax.jit
    def along(x, direction):
        return jax.jvp(jax.value_and_grad(f), (x,), (direction,))

    h, rows = 1e-5, []
    for direction in np.eye(len(POINT)):
        (up, _), (down, _), (_, exact) = (along(POINT + step * direction, direction) for step in (h, -h, 0))
        rows.append([np.append(*exact), (np.append(*up) - np.append(*down)) / (2 * h)])
    found, wanted = np.swapaxes(rows, 0, 1)
    for order in (np.s_[:, :1], np.s_[:, 1:]):
        assert np.abs(found[order] - wanted[order]).max() < tolerance * np.abs(wanted[order]).max()


@pytest.mark.slow
def test_a_root_has_its_third_derivative_and_no_wrong_fourth(float64):
    orders = [lambda a: differentiable_root(lambda m: a - jnp.exp(m), jnp.log(2.0))]  # the root is ln a
    for _ in range(4):
        orders.append(jax.jacfwd(orders[-1]))
    *found, fourth = jax.jit(lambda a: [f(a) for f in orders])(2.0)
    np.testing.assert_allclose(found, [np.log(2), 1 / 2, -1 / 4, 1 / 4])
    assert not np.isfinite(fourth)
    assert jax.hessian(rcpd.influence)(0.0) == 0


def width(v, epsilon, lam=0.3):
    lower, upper = rcpd.catoni_interval(XS, lam, v, epsilon)
    return upper - lower


@pytest.mark.parametrize("mode", [jax.jacrev, jax.jacfwd])
def test_the_infinite_slope_at_an_epsilon_of_1_is_no_number_and_spoils_no_other(mode):
    by_v, by_epsilon = jax.jit(mode(width, (0, 1)))(1.0, 1.0)
    np.testing.assert_allclose(by_v, (width(1.01, 1.0) - width(0.99, 1.0)) / 0.02, rtol=1e-3)
    assert not np.isfinite(by_epsilon)
    with pytest.warns(SettingsWarning, match="epsilon = 1"):
        assert mode(rcpd.influence_constant)(1.0) == np.inf


@jax.value_and_grad
def delay(v, xs, change=CHANGE, schedule=None):
    return rcpd.smooth_delay(rcpd.CatoniFCS(v, 1.0, 0.05, N, schedule=schedule), xs, change, 0.2)


@pytest.mark.slow
def test_an_offset_is_taken_off_numpy_data_and_is_refused_once_it_has_swallowed_the_noise():
    np.testing.assert_allclose(delay(0.5, XS + 1e9), delay(0.5, XS), rtol=1e-3)
    assert delay(0.5, XS)[1] > 0.1
    by_lambda = jax.grad(rcpd.catoni_mean, 1)
    np.testing.assert_allclose(by_lambda(XS + 1e9, 0.5), by_lambda(XS, 0.5), rtol=1e-3)
    for lost in (lambda: delay(0.5, jnp.asarray(XS + 1e9)), lambda: rcpd.catoni_interval(XS + 1e9)):
        with pytest.raises(rcpd.InputError, match="Subtract their level"):
            lost()


class Fading(rcpd.Schedule):
    rate: float
    ageless = True

    def lambdas(self, length, v, epsilon, gamma):
        return jnp.exp(-self.rate * jnp.arange(length))[None]


@pytest.mark.parametrize("wrap", [lambda f: f, jax.jit], ids=["plain", "jit"])
def test_a_schedule_that_only_claims_to_be_ageless_is_refused(wrap):
    with pytest.raises(rcpd.InputError, match="ageless = True"):
        wrap(jax.grad(lambda rate: delay(0.5, XS, CHANGE, Fading(rate))[0]))(0.0)


class Negative(rcpd.Schedule):
    ageless = True

    def lambdas(self, length, v, epsilon, gamma):
        return -jnp.ones((1, length))


@pytest.mark.slow
def test_bad_numbers_raise_or_else_are_nan_in_the_value_and_the_gradient():
    for change in (-1, N):
        with pytest.raises(rcpd.InputError, match="change must be an index"):
            delay(0.5, XS, change)
    for bad in (lambda: jax.grad(width, 2)(1.0, 0.5, -0.3), lambda: rcpd.catoni_interval(XS, Negative())):
        with pytest.raises(rcpd.InputError, match="above 0"):
            bad()
    traced = jax.jit(delay)
    assert np.isfinite(traced(0.5, XS, CHANGE)).all()
    assert np.isnan([traced(0.5, XS, N), traced(0.5, XS + 1e9, CHANGE), traced(-0.5, XS, CHANGE)]).all()
    assert np.isnan(jax.jit(jax.value_and_grad(width, 2))(1.0, 0.5, -0.3)).all()


def test_the_estimate_of_a_gradient_is_not_differentiated():
    env = rcpd.make_scenario("stationary-1")

    def regret(x):
        return rcpd.regret_gradient(env, lambda x: rcpd.policy_for(env, "ucb", scale=jnp.exp(x)), x, 0, 4).regret

    with pytest.raises(rcpd.InputError, match="Use the `gradient`"):
        jax.grad(regret)(0.0)
