"""The default search of a whole series."""

import copy
import itertools
import pickle
import re

import numpy as np
import pytest
from scipy import stats

import rcpd_jax as rcpd
from experiments.benchmarks import annotated, series_kinds
from rcpd_jax.series.changes import examine
from rcpd_jax.series.settings import Search
from rcpd_jax.series.whole import ranks
from rcpd_jax.series.whole.pieces import Pieces

pytestmark = pytest.mark.filterwarnings("error")
T, NOISE = np.arange(600), np.random.default_rng(0).standard_normal(600)
AFTER = T >= 300
KINDS = {"spread": "spread", "rate": "rate", "Time-outs": "tail", "slope": "slope"}


def where(xs, **settings):
    return [change.index for change in rcpd.find_changes(xs, **settings)]


@pytest.mark.parametrize("name", series_kinds.QUIET | series_kinds.CHANGING)
def test_each_kind_of_series_is_mostly_right(name):
    kind, right = next((kind for word, kind in KINDS.items() if word in name), "level"), 0
    for seed in range(6):
        sample = (series_kinds.QUIET | series_kinds.CHANGING)[name](np.random.default_rng(seed))
        changes = rcpd.find_changes(sample.values)
        right += series_kinds.exactly_right(sample, [c.index for c in changes]) and {c.kind for c in changes} <= {kind}
        assert all(c.index < c.alarm_index < len(sample.values) and 0 <= c.p_value <= 0.05 for c in changes)
    assert right >= 4


def test_an_extra_change_or_a_missed_one_is_not_right():
    def right(kinds, search):
        samples = [next(iter(kinds.values()))(np.random.default_rng(seed)) for seed in range(6)]
        return sum(series_kinds.exactly_right(sample, search(sample.values)) for sample in samples)

    assert right(series_kinds.QUIET, lambda xs: where(xs + 10 * xs.std() * (np.arange(len(xs)) >= len(xs) // 2))) < 4
    assert right(series_kinds.CHANGING, lambda xs: where(xs, min_shift=1e6)) < 4


def test_the_statistic_equals_a_plain_search_of_splits():
    xs = np.round(NOISE[:20] + 2 * (T[:20] >= 8), 1)
    level = stats.zscore(scores := stats.norm.ppf((stats.rankdata(xs) - 0.5) / 20))
    best = -np.inf
    for split in range(2, 19):
        weight = 20 / (2 * split * (20 - split))
        best = max(best, weight * level[:split].sum() ** 2, weight * stats.zscore(abs(scores))[:split].sum() ** 2 - 1)
        for limit in np.sort(xs)[[4, 9, 14]]:
            counts = stats.contingency.crosstab(xs <= limit, T[:20] < split).count
            best = max(best, stats.chi2_contingency(counts, False, "log-likelihood").statistic / 2 - 2)
    assert ranks.scan(ranks.scores_of(xs))[0][0] == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize(("n", "draw"), [(20, "standard_cauchy"), (150, "standard_cauchy"), (60, "poisson")])
def test_p_values_are_about_uniform_without_a_change(n, draw):
    random = np.random.default_rng(n)
    p_values = np.array([ranks.search(1.0 * getattr(random, draw)(size=n), 0.2)[0] for _ in range(150)])
    assert 0.1 < np.mean(p_values <= 0.2) < 0.3
    dependent = [np.repeat(1.0 * getattr(random, draw)(size=n // 5), 5) for _ in range(20)]
    assert np.mean([ranks.search(xs, 0.2)[0] <= 0.2 for xs in dependent]) > 0.5  # a broken assumption does show


@pytest.mark.parametrize(("autocorrelation", "sloped"), [(0.0, False), (0.5, True)])
def test_the_pieces_are_the_best_of_all(autocorrelation, sloped):
    xs = NOISE[:22] + 4 * (T[:22] >= 7) - 6 * (T[:22] >= 15)
    pieces, ys = Pieces(xs, autocorrelation, sloped), xs - autocorrelation * np.roll(xs, 1)

    def total(edges):
        spans = [T[start + pieces.skip : stop] for start, stop in itertools.pairwise(edges)]
        return sum(5 + np.sum((ys[t] - np.polyval(np.polyfit(t, ys[t], sloped), t)) ** 2) for t in spans)

    every = ([0, *inner, 22] for count in range(5) for inner in itertools.combinations(range(3, 20), count))
    assert pieces.best(5.0, 1e-9).tolist() == min((e for e in every if np.diff(e).min() >= pieces.shortest), key=total)


@pytest.mark.parametrize("base", [NOISE, NOISE[:12], np.zeros(100), T / 50 + NOISE, 3 * np.sin(T / 4) + NOISE])
def test_one_spike_is_never_a_change(base):
    for place, size in itertools.product((0, len(base) // 2, -1), (30, -1e12)):
        xs = base.copy()
        xs[place] += size
        assert where(xs) == []


def test_a_change_says_what_happened():
    (change,) = rcpd.find_changes(np.where(AFTER & (T % 10 == 0), 2000, 50 + NOISE))
    assert re.fullmatch(r"values above 1000 went from 0% to (9\.\d|10)%; the mean from 50 to 24\d", change.description)
    index, alarm_index, time, before, after = change
    assert (change.kind, round(before), round(after), time) == ("tail", 50, 50, None)
    assert 280 < index <= 300 < alarm_index < 380
    for twin in (pickle.loads(pickle.dumps(change)), copy.deepcopy(change), change._replace(time=None)):
        assert (twin, vars(twin)) == (change, vars(change))
    assert rcpd.Change(1, 2, None, 3.0, 4.0).measured == (3.0, 4.0)


def test_what_is_measured_and_the_least_shift():
    (step,), (bend,) = rcpd.find_changes(NOISE - T / 10 + 8 * AFTER), rcpd.find_changes(NOISE + 0.05 * np.cumsum(AFTER))
    assert (step.kind, step.after < step.before, np.diff(step.measured)) == ("level", True, pytest.approx(8, abs=0.5))
    assert (bend.kind, bend.measured) == ("slope", pytest.approx((0, 0.05), abs=0.004))
    assert [len(where(NOISE + 0.05 * np.cumsum(AFTER), min_shift=gap)) for gap in (12, 18)] == [1, 0]
    assert rcpd.find_changes(NOISE * (1 + 3 * AFTER))[0].measured == pytest.approx((1, 4), rel=0.15)


def test_the_user_can_say_what_is_ordinary_and_what_to_report():
    both = NOISE * (1 + 3 * (T >= 400)) + 5 * (T >= 200)
    assert [len(where(both, kinds=kinds)) for kinds in (None, ["level"], "spread", ["rate"])] == [2, 1, 1, 0]
    cyclic, trend, counter = 3 * np.sin(T * np.pi / 50) + NOISE, T / 50 + NOISE, np.cumsum(NOISE > 0) % 200
    for xs, word in ((cyclic, "cycle of 100 "), (trend, "a trend"), (counter, "rate was examined")):
        (found,) = examine([1.0 * xs], Search())
        assert (found.changes, word in " ".join(found.notes)) == ([], True)
        assert len(where(xs, assume="none", period="none")) > 2
    assert where(cyclic + 3 * AFTER, period=100) == [pytest.approx(300, abs=2)]
    assert where(NOISE + 4 * (T // 60 % 2)) == pytest.approx(range(60, 600, 60), abs=2)  # not a cycle


@pytest.mark.parametrize(("data", "message"), [(np.ones((300, 2)), "transpose"), ([np.nan] * 50, "only NaN")])
def test_a_likely_mistake_gets_a_warning(data, message):
    with pytest.warns(rcpd.AssumptionWarning, match=message):
        rcpd.find_changes(data)


def test_odd_series_raise_nothing():
    random = np.random.default_rng(0)
    for n, power in itertools.product((2, 4, 5, 7, 12, 17, 40, 97, 130), (0, 1, 40)):
        shapes = random.integers(2, size=n), np.arange(n) // 3, random.standard_cauchy(n), np.arange(n) % 2, np.ones(n)
        for xs in shapes:
            changes = rcpd.find_changes(xs * 10.0 ** (7 * power))
            assert all(0 < change.index < n and np.isfinite(change.measured).all() for change in changes)


def test_the_scores_of_annotated_series():
    assert annotated.f1([10, 50], [[12], [12, 80]]) == pytest.approx(stats.hmean([2 / 3, (1 + 2 / 3) / 2]))
    assert annotated.cover([50], [[25]], 100) == pytest.approx(0.25 * 25 / 50 + 0.75 * 50 / 75)
