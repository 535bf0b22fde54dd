import jax
import numpy as np
import pytest

import rcpd_jax as rcpd
from rcpd_jax.numerics.sums import Sum
from tests.reference import catoni


@pytest.mark.parametrize("constant", ["tight", "paper"])
@pytest.mark.parametrize("epsilon", [0.1, 0.5, 1.0])
def test_influence_matches_its_formula_up_to_the_largest_floats(epsilon, constant):
    xs = np.array([-3e38, -1e20, -2.0, -1e-8, 0.0, 0.5, 1.0, 1e30])
    np.testing.assert_allclose(rcpd.influence(xs, epsilon, constant), catoni.phi(xs, epsilon, constant), rtol=1e-5)
    assert jax.grad(rcpd.influence)(0.0, epsilon, constant) == 1


@pytest.mark.parametrize("epsilon", [0.2, 0.5, 0.9])
def test_the_tight_constant_is_the_least_that_the_proof_allows(epsilon, float64):
    x, c = np.geomspace(1e-3, 1e3, 20001), float(rcpd.influence_constant(epsilon))

    def least(c):
        return np.min((1 + x + c * x ** (1 + epsilon)) * (1 - x + c * x ** (1 + epsilon)))

    assert least(c) >= 1 - 1e-12
    assert least(0.999 * c) < 1


def test_estimators_match_plain_versions_and_ignore_padding():
    xs = np.random.default_rng(0).standard_t(1.5, 103) + 2
    padded = np.concatenate([xs[:50], [np.nan], xs[50:], np.full(9, 1e9)])
    kept = np.abs(xs) <= (3 * np.arange(1, 104) / np.log(20)) ** (1 / 1.5)
    assert rcpd.catoni_mean(padded, 0.3, 0.5, count=104) == pytest.approx(catoni.root(xs, 0.3, 0, 0.5), rel=1e-5)
    assert rcpd.truncated_mean(padded, 3.0, 0.5, 0.05, count=104) == pytest.approx(xs[kept].sum() / 103, rel=1e-5)
    for k in (1, 10, 11):
        expected = np.median(xs[: 103 // k * k].reshape(k, -1).mean(axis=1))
        assert rcpd.median_of_means(padded, k, count=104) == pytest.approx(expected, rel=1e-5)
    assert np.isnan(rcpd.catoni_mean([np.nan], 1.0))


def test_sums_neither_drift_nor_lose_what_follows_an_outlier():
    terms = np.concatenate([[1e25], np.full(1000, 0.1), [-1e25]]).astype(np.float32)
    long = np.full(10**6, 0.1, np.float32)
    for xs, expected in ((terms, 100), (long, 1e5)):
        total = jax.lax.scan(lambda total, x: (total.add(x), None), Sum.zeros(), xs)[0]
        assert total.value == pytest.approx(expected, rel=1e-4)
