import jax
import jax.numpy as jnp
import numpy as np
import pytest

import rcpd_jax as rcpd
from tests.reference import catoni

XS = np.random.default_rng(1).standard_t(1.6, 60) + 3
LAMBDAS = 0.8 / np.sqrt(np.arange(1, 61))


@pytest.mark.slow
def test_shared_vectors(vectors, x64):
    for case in vectors["intervals"]:
        bounds = rcpd.catoni_interval(case["x"], case["lambdas"], **case["params"])
        np.testing.assert_allclose(bounds, (case["lower"], case["upper"]), atol=1e-9 if x64 else 2e-5)


def test_interval_matches_scipy_with_outliers_and_padding(x64):
    for outlier in (0.0, 1e30):
        xs = np.append(outlier, XS[1:])
        bounds = rcpd.catoni_interval(xs, LAMBDAS, 2.0, 0.5, 0.01, count=50)
        expected = catoni.interval(xs[:50], LAMBDAS[:50], 2.0, 0.5, 0.01)
        np.testing.assert_allclose(bounds, expected, rtol=1e-10 if x64 else 1e-4)
    assert rcpd.catoni_interval(XS, LAMBDAS, count=0) == (-np.inf, np.inf)


def test_sequence_is_the_running_intersection_over_the_ladder():
    xs, rungs = XS[:20], catoni.ladder(2.0, 0.5, 0.1, 20)
    each = np.array([[catoni.interval(xs[:n], lam, 2.0, 0.5, g) for lam, g in rungs] for n in range(1, 21)])
    lower, upper = rcpd.catoni_sequence(xs, None, 2.0, 0.5, 0.1)
    np.testing.assert_allclose(lower, np.maximum.accumulate(each[..., 0].max(axis=1)), rtol=1e-4, atol=1e-4)
    np.testing.assert_allclose(upper, np.minimum.accumulate(each[..., 1].min(axis=1)), rtol=1e-4, atol=1e-4)


def test_schedules_give_their_lambdas():
    wang_ramdas = np.sqrt(2 * np.log(2 / 0.05) / (2.0 * np.arange(1, 61)))
    for schedule, lambdas in [
        (rcpd.PowerLaw(0.8), LAMBDAS),
        (rcpd.Constant(0.2), 0.2),
        (rcpd.PowerLaw.for_moment(2.0, 1.0, 0.05), wang_ramdas),
    ]:
        expected = catoni.interval(XS, lambdas, 2.0, 1.0, 0.05)
        np.testing.assert_allclose(rcpd.catoni_interval(XS, schedule, v=2.0), expected, rtol=1e-5)


def test_coverage_at_all_times_on_infinite_variance_noise():
    """The lambdas must follow v. Small fixed ones give intervals so wide that they cover with any v."""
    xs = rcpd.Pareto(1.0, 0.5).sample(jax.random.key(0), np.full((200, 40), 7.0))

    @jax.jit
    def misses(v):
        schedule = rcpd.PowerLaw.for_moment(v, 0.5, 0.1)
        lower, upper = jax.vmap(lambda x: rcpd.catoni_sequence(x, schedule, v, 0.5, 0.1, intersect=False))(xs)
        return ((lower > 7) | (upper < 7)).any(axis=1).mean()

    assert misses(1.0) <= 0.1
    assert misses(0.01) > 0.5  # a v that is too small does show


def test_equivariance_under_shift_and_scale():
    bounds = np.array(rcpd.catoni_interval(XS, None, 2.0, 0.5))
    for scale in (1e-9, 1e9):
        moved = rcpd.catoni_interval(scale * (XS + 50), None, 2.0 * scale**1.5, 0.5)
        np.testing.assert_allclose(moved, scale * (bounds + 50), rtol=1e-5)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: rcpd.catoni_interval(XS, 0.1, epsilon=0), r"epsilon must be in \(0, 1\]"),
        (lambda: rcpd.catoni_interval(XS, 0.1, v=-1), "v must be"),
        (lambda: rcpd.catoni_interval(XS, 0.1, gamma=1), "gamma must be"),
        (lambda: rcpd.catoni_interval(XS, 0.1, constant="tigth"), "Did you mean 'tight'"),
        (lambda: rcpd.catoni_interval(XS, LAMBDAS[:5]), "one for each sample"),
        (lambda: rcpd.ArraySchedule([0.1, 0.0]), "ArraySchedule .*at index 1"),
        (lambda: rcpd.ArraySchedule([0.1, np.inf]), "ArraySchedule .* inf"),
        (lambda: rcpd.CatoniFCS(horizon=10, schedule=[0.1] * 9), "ArraySchedule has 9 lambdas"),
        (lambda: rcpd.Ladder(20, shares=[0.5, 0.5, 0.5]), "at most 1"),
    ],
)
def test_bad_settings_are_named(build, message):
    with pytest.raises(rcpd.InputError, match=message):
        build()


class TwoRungs(rcpd.Schedule):
    def lambdas(self, length, v, epsilon, gamma):
        return jnp.array([[1.0] * length, [0.2] * length])


class SharedRungs(TwoRungs):
    def thresholds(self, gamma):
        return jnp.full(2, jnp.log(4 / gamma))


def test_a_users_rungs_must_share_gamma(tmp_path):
    with pytest.raises(rcpd.InputError, match="thresholds"):
        rcpd.CatoniFCS(horizon=50, schedule=TwoRungs())
    xs = jnp.sin(jnp.arange(50.0))
    both = rcpd.catoni_sequence(xs, SharedRungs(), gamma=0.1)
    each = np.array([rcpd.catoni_sequence(xs, x, gamma=0.05) for x in (1.0, 0.2)])
    np.testing.assert_allclose(both, [each[:, 0].max(axis=0), each[:, 1].min(axis=0)], rtol=1e-4)
    with pytest.raises(rcpd.InputError, match="ArraySchedule"):
        rcpd.save_schedule(tmp_path / "a.json", rcpd.CatoniFCS(horizon=50, schedule=SharedRungs()))
