"""What must hold on every series, tried on seeded ones of many shapes."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import rcpd_jax as rcpd
from rcpd_jax.cli.detect_report import Gate
from rcpd_jax.series.changes import examine
from rcpd_jax.series.settings import Search

SHAPES = {
    "gaussian": lambda random, n: random.standard_normal(n),
    "heavy": lambda random, n: random.standard_t(1.5, n),
    "rounded": lambda random, n: 1.0 * random.poisson(2, n),
    "wandering": lambda random, n: lfilter([1], [1, -0.9], random.standard_normal(n)).round(1),
    "trend": lambda random, n: random.standard_normal(n) + random.normal(0, 20) * np.linspace(0, 1, n),
    "cycle": lambda random, n: random.standard_normal(n) + 4 * np.sin(np.arange(n) * 2 * np.pi / 7),
    "two machines": lambda random, n: 5 * (random.random(n) < 0.3) + 0.1 * random.standard_normal(n),
}
each_shape = pytest.mark.parametrize("shape", SHAPES)


def eventful(shape, seed, n=150):
    random = np.random.default_rng(seed)
    pieces = np.cumsum(random.random(n) < 3 / n)
    return SHAPES[shape](random, n) * random.choice([1, 1, 4], n)[pieces] + random.normal(0, 5, n)[pieces].round()


@each_shape
def test_a_stretch_that_stands_clear_is_reported_or_suspected(shape):
    random = np.random.default_rng(0)
    for n, length in [(8, 3), (14, 4), (14, 3), (40, 3), (40, 12), (300, 3), (300, 40)]:
        xs, start = SHAPES[shape](random, n), int(random.choice([0, n - length, random.integers(n - length)]))
        xs[start : start + length] += random.choice([-4, 4]) * np.ptp(xs)
        found = {change.index for change in rcpd.find_changes(xs, suspected=True)}
        assert {start, start + length} - {0, n} <= found, (n, start, length)


@each_shape
def test_neither_the_sign_nor_the_unit_moves_a_change(shape):
    for seed in range(3):
        xs = eventful(shape, seed)
        found = [
            [(c.index, c.kind) for c in rcpd.find_changes(unit * xs, suspected=True)] for unit in (1, -1, 1e-3, -37.7)
        ]
        assert found[1:] == found[:-1]


@each_shape
def test_words_numbers_gate_and_plot_agree(shape):
    for seed in range(3, 6):
        (found,) = examine([xs := eventful(shape, seed)], Search())
        lines = [
            x.get_ydata() for x in rcpd.plots.plot_changes(xs, found.changes).axes[0].lines if x.get_label() == "level"
        ]
        for change, before, after in zip(found.changes, lines, lines[1:], strict=False):
            first, second = map(float, re.findall(r"from (\S+?)%? to ([-+.e\d]+)", change.description)[-1])
            rose = change.measured[1] > change.measured[0]
            assert (second > first) == rose == Gate("increase", None, True).points_its_way(change)
            assert change.kind != "level" or (after[0] > before[-1]) == rose
            if (change.after - change.before) * (2 * rose - 1) < 0:
                assert "move the other way" in " ".join(found.notes)


@pytest.mark.parametrize("seed", [0, 1, 2, 4])
@pytest.mark.slow
def test_a_restless_series_keeps_its_great_steps_and_leaves_out_only_the_smallest(seed):
    random = np.random.default_rng(seed)
    means = np.cumsum(random.choice([-1, 1], 30) * random.choice([0.6, 40], 30))[np.arange(3000) // 100]
    xs = means + lfilter([1], [1, -0.95], 0.05 * random.standard_normal(3000))
    every, reported = rcpd.find_changes(xs, min_shift=0), rcpd.find_changes(xs)
    places = {change.index for change in reported}
    left_out = [change for change in every if change.index not in places]
    dropped, kept = (
        [abs(np.diff(c.measured)[0]) for c in group if c.kind == "level"] for group in (left_out, reported)
    )
    assert max(dropped) <= min(kept)
    assert set(1 + np.flatnonzero(np.abs(np.diff(means)) > 10)) <= places


def test_quiet_noise_seldom_has_a_suspected_change():
    random = np.random.default_rng(0)
    series = [SHAPES[shape](random, n) for shape in ("gaussian", "heavy", "rounded") for n in (8, 14, 40) * 12]

    def share(series):
        return np.mean([any(c.suspected for c in found) for found in rcpd.find_changes(series, suspected=True)])

    assert share(series) <= 0.03
    short = [xs + 100 * (np.arange(8) >= 5) for xs in series if len(xs) == 8]  # a step too late to be sure of
    assert share(short[:12]) > 0.5


SLOWER = np.append(100 + np.random.default_rng(0).standard_normal(10), [200, 201, 199, 202])


def test_a_suspected_change_says_how_many_samples_would_settle_it():
    assert rcpd.find_changes(SLOWER, false_alarm=0.001) == []
    (change,) = rcpd.find_changes(SLOWER, false_alarm=0.001, suspected=True)
    assert (change.index, change.suspected, change.p_value > 0.001, round(change.percent)) == (10, True, True, 100)
    longer = np.append(SLOWER, 200 + np.random.default_rng(1).standard_normal(change.samples_needed))
    assert [(c.index, c.suspected) for c in rcpd.find_changes(longer, false_alarm=0.001)] == [(10, False)]


def test_the_command_shows_a_suspected_change_and_fails_on_it_if_asked(cli):
    days = np.datetime64("2024-01-01") + np.arange(14) + 90 * (np.arange(14) > 4)
    rows = [f"{day},{n * 0x1234567 + 0xABCDEF12:040x},{x}" for n, (day, x) in enumerate(zip(days, SLOWER, strict=True))]
    Path("a.csv").write_text("\n".join(["date,commit,value", *rows]))
    gate = ["detect", "a.csv", "--false-alarm", "0.001", "--fail-on", "increase", "--min-shift"]
    assert [cli(*gate, *flags)[0] for flags in (["5%"], ["5%", "--suspected"], ["150%", "--suspected"], ["x%"])] == [
        0,
        3,
        0,
        2,
    ]
    _, out, err = cli(*gate, "5%")
    assert all(words in out for words in ("Suspected", "more samples", "+100%", " 00000000 "))
    assert "gap in the times, from 2024-01-05 to 2024-04-05" in err
    report = json.loads(cli(*gate, "5%", "--json")[1])
    assert (report["changes"], [len(change["label"]) for change in report["suspected"]]) == ([], [40])


def test_timestamps_propose_a_day_and_a_week_at_once():
    random, hours = np.random.default_rng(0), np.arange(24 * 7 * 8)
    xs = (
        6 * np.sin(hours * np.pi / 12)
        + 5 * (hours // 24 % 7 > 4)
        + random.standard_normal(len(hours))
        + 3 * (hours >= 800)
    )
    kept = random.random(len(hours)) > 0.1
    times = pd.date_range("2024-01-01", periods=len(hours), freq="h", tz="UTC")[kept]
    (found,) = examine([xs[kept]], Search(), times.array)
    assert "a cycle of 24 samples and a cycle of 168 samples" in found.notes[0]
    assert [hours[kept][change.index] for change in found.changes] == [pytest.approx(800, abs=2)]


def test_a_smooth_decay_is_not_a_string_of_changes():
    for seed, span in enumerate((30, 60, 200)):
        loss = (3 * np.exp(-np.arange(1000) / span) + 0.05) * np.random.default_rng(seed).lognormal(0, 0.07, 1000)
        assert len(rcpd.find_changes(loss, suspected=True)) <= 2


@pytest.mark.parametrize("n", [40, 600])
@pytest.mark.parametrize("noise", [0.003, 0.03])
def test_a_loss_fails_the_gate_only_if_it_climbs_again(n, noise, cli):
    t = np.linspace(0, 1, n)
    for climb, status in ((0, 0), (0.6 * t, 3), (2 * np.maximum(t - 0.5, 0) ** 2, 3)):
        loss = (2 * np.exp(-8 * t) + 0.4 + climb) * np.random.default_rng(0).lognormal(0, noise, n)
        for sign, way in ((1, "increase"), (-1, "decrease")):
            np.savetxt("a.csv", sign * loss, header="loss", comments="")
            assert cli("detect", "a.csv", "--fail-on", way)[0] == status
    assert cli("detect", "a.csv", "--fail-on", "decrease", "--min-shift", "5")[0] == 0


def test_the_plot_follows_a_curve_and_stays_within_the_data():
    def drawn(xs):
        return next(x.get_ydata() for x in rcpd.plots.plot_changes(xs, []).axes[0].lines if x.get_label() == "level")

    random, mean = np.random.default_rng(0), 30 * np.exp(-np.arange(400) / 50)
    np.testing.assert_allclose(drawn(mean + random.normal(0, 0.5, 400)), mean, atol=1)
    assert drawn(random.poisson(mean)).min() >= 0
    assert np.ptp(drawn(random.standard_normal(400))) == 0


def test_changes_are_equal_only_in_full():
    change = rcpd.Change(1, 2, None, 3.0, 4.0, p_value=0.01)
    assert change == change._replace() == (1, 2, None, 3.0, 4.0)
    assert change != change._replace(kind="spread")
    assert len({change, change._replace(), change._replace(p_value=0.02)}) == 2
