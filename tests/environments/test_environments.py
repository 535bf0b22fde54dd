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
    assert stats.kstest(1.2 * xs, law.cdf).pvalue < 0.01  # a wrong scale does show
    assert noise.moment(0.25) == pytest.approx(law.expect(lambda x: abs(x) ** 1.25), rel=2e-3)


def lognormal(mean, sigma):
    return stats.lognorm(sigma, scale=mean * np.exp(-(sigma**2) / 2))


@pytest.mark.parametrize(
    ("noise", "mean", "mixture"),
    [
        (rcpd.Exponential(), 3.0, [(1, stats.expon(scale=3))]),
        (rcpd.LogNormal(1.2), 3.0, [(1, lognormal(3, 1.2))]),
        (rcpd.Poisson(), 2.5, [(1, stats.poisson(2.5))]),
        (rcpd.Poisson(), 9000.0, [(1, stats.poisson(9000))]),
        (rcpd.Revenue(40.0, 0.8), 4.0, [(0.9, stats.randint(0, 1)), (0.1, lognormal(40, 0.8))]),
        (rcpd.TimeOuts(50.0, 2000.0), -128.0, [(0.96, lognormal(50, 0.1)), (0.04, lognormal(2000, 0.1))]),
    ],
)
def test_noise_that_depends_on_the_mean_has_its_law_and_reports_its_moment(noise, mean, mixture):
    def fits(mean):
        sizes = np.sign(mean) * np.asarray(noise.sample(jax.random.key(0), np.full(20000, mean)))
        limits = np.quantile(sizes, [0.1, 0.5, 0.92, 0.98], method="lower")
        chances = sum(share * law.cdf(limits) for share, law in mixture)
        errors = np.abs(np.mean(sizes[:, None] <= limits, axis=0) - chances)
        return np.all(errors <= 4 * np.sqrt(chances * (1 - chances) / 20000))

    assert fits(mean)
    assert not fits(1.3 * mean)

    def moment(law):
        low, high = law.ppf([1e-13, 1 - 1e-13])
        if hasattr(law, "pmf"):
            counts = np.arange(low, high + 1)
            return law.pmf(counts) @ np.abs(counts - abs(mean)) ** 1.25
        xs = np.geomspace(low, high, 20001)
        return integrate.simpson(law.pdf(xs) * np.abs(xs - abs(mean)) ** 1.25, x=xs)

    assert noise.moment(0.25, mean) == pytest.approx(sum(share * moment(law) for share, law in mixture), rel=1e-4)


def test_variances_at_the_edges_of_the_families():
    assert rcpd.LogNormal(4.0).moment(1.0, -2.0) == pytest.approx(4 * np.expm1(16), rel=1e-4)
    assert rcpd.Revenue(10.0, 0.0).moment(1.0, 1.0) == pytest.approx(9, rel=1e-4)
    assert rcpd.Poisson().moment(1.0, 0.0) == 0
    # The noisiest arm waits 45 ms, and times out on 4% of rounds.
    square = (0.96 * 45**2 + 0.04 * 2000**2) * np.exp(0.1**2)
    assert rcpd.make_scenario("time-outs").v == pytest.approx(square - 123.2**2, rel=1e-4)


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
        (lambda: rcpd.PiecewiseStationary([[60]], [], 10, rcpd.TimeOuts()), "between -timeout and -latency"),
        (lambda: rcpd.PiecewiseStationary([[60]], [], 10, rcpd.Revenue(40.0)), "chance of a sale"),
        (lambda: rcpd.PiecewiseStationary([[-1]], [], 10, rcpd.Poisson()), "Poisson mean"),
        (lambda: rcpd.TimeOuts(50.0, 20.0), "timeout − latency"),
        (lambda: rcpd.TimeOuts([1, 2], [5, 6, 7]), "differ in length"),
        (lambda: rcpd.LogNormal(9.0), "sigma"),
        (lambda: rcpd.Pareto(1.0, 0.5, 1.5), "tail_index"),
        (lambda: rcpd.make_scenario("paper-gausian"), "Did you mean 'paper-gaussian'"),
        (lambda: rcpd.make_scenario("paper-gaussian", horizon=3), "no rounds"),
    ],
)
def test_bad_environments_are_refused(build, message):
    with pytest.raises(rcpd.InputError, match=message):
        build()


def test_routes_are_read_from_a_folder(tmp_path):
    for name, level in (("a", 10), ("b", 11), ("c", 90)):
        rows = [f"{t};{-3 if t == 2 else level + 5.5 * (t >= 6)};{int(t == 6)}" for t in range(8)]
        (tmp_path / f"{name}.csv").write_text("\n".join(["epoch;rtt;cp", *rows]))
    env = rcpd.make_scenario("routes", 8, folder=tmp_path, n_arms=2)
    assert (env.breakpoints.tolist(), env.means.tolist()) == ([6], [[-10, -11], [-15.5, -16.5]])
    with pytest.raises(rcpd.InputError, match="routes:folder=PATH"):
        rcpd.make_scenario("routes", folder=tmp_path)
