import jax
import numpy as np
import pytest
from scipy import integrate, stats

import rcpd_jax as rcpd


def pareto(v, epsilon, alpha):
    mean = alpha / (alpha - 1)
    moment = sum(
        integrate.quad(lambda x: abs(x - mean) ** (1 + epsilon) * alpha * x ** (-alpha - 1), *part)[0]
        for part in ((1, mean), (mean, np.inf))
    )
    scale = (v / moment) ** (1 / (1 + epsilon))
    return stats.pareto(alpha, loc=-scale * mean, scale=scale)


@pytest.mark.parametrize(
    ("noise", "law"),
    [
        (rcpd.Gaussian(2.0), stats.norm(scale=2)),
        (rcpd.Laplace(0.5), stats.laplace(scale=0.5)),
        (rcpd.StudentT(1.6, 0.3), stats.t(1.6, scale=0.3)),
        (rcpd.Pareto(3.0, 0.5), pareto(3.0, 0.5, 1.6)),
    ],
)
def test_noise_has_its_law_and_reports_its_moment(noise, law):
    xs = noise.sample(jax.random.key(0), np.full(20000, 5.0)) - 5
    assert stats.kstest(xs, law.cdf).pvalue > 0.01
    assert noise.moment(0.25) == pytest.approx(law.expect(lambda x: abs(x) ** 1.25), rel=2e-3)


def test_two_point_rewards():
    xs = np.asarray(rcpd.TwoPoint(10.0).sample(jax.random.key(0), np.full(100000, 0.5)))
    assert set(xs) == {0, 10}
    assert xs.mean() == pytest.approx(0.5, abs=0.025)
    assert rcpd.PiecewiseStationary([[0.1, 0.3]], [], 10, rcpd.Bernoulli()).v == pytest.approx(0.21)


def test_epochs_start_at_their_breakpoints_and_noise_may_differ_by_arm():
    env = rcpd.PiecewiseStationary([[0, 1], [2, 3]], [5], 10, rcpd.Gaussian([1e-6, 3.0]))
    assert [env.means_at(t).tolist() for t in (4, 5)] == [[0, 1], [2, 3]]
    assert env.reward(5, 0, jax.random.key(0)) == pytest.approx(2, abs=1e-4)
    assert env.v == pytest.approx(9)
    assert rcpd.PiecewiseStationary([[0]], [], 10, rcpd.StudentT(1.5)).moment(1.0) == np.inf


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: rcpd.PiecewiseStationary([[0], [1], [2]], [5, 3], 10), "sorted"),
        (lambda: rcpd.PiecewiseStationary([[0], [1]], [10], 10), "below the horizon"),
        (lambda: rcpd.PiecewiseStationary([[0, 1], [1]], [5], 10), "ragged: row 1"),
        (lambda: rcpd.PiecewiseStationary([[0, 1]], [5], 10), "2 epochs"),
        (lambda: rcpd.PiecewiseStationary([[0, 2]], [], 10, rcpd.Bernoulli()), "chance of a reward"),
        (lambda: rcpd.PiecewiseStationary([[0, 2]], [], 10, rcpd.Gaussian([1, 2, 3])), "noise.scale"),
        (lambda: rcpd.Pareto(1.0, 0.5, 1.5), "tail_index"),
        (lambda: rcpd.make_scenario("paper-gausian"), "Did you mean 'paper-gaussian'"),
        (lambda: rcpd.make_scenario("paper-gaussian", horizon=3), "no rounds"),
    ],
)
def test_bad_environments_are_refused(build, message):
    with pytest.raises(rcpd.InputError, match=message):
        build()
