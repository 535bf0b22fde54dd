"""The experiments, and the command that runs them."""

import re

import numpy as np
import pytest

from experiments import delays, figures
from experiments.benchmarks import traces
from experiments.guard import constants
from experiments.study import ROOT, Study, surely_less
from experiments.suite import catalogue, rival, search
from rcpd_jax.policies.guard.trust import Earning
from tests.conftest import SHARED
from tests.helpers import mostly_slow

# The others need other libraries, or are the pages' own code, which test_docs.py runs.
OURS = [name for name in figures.STEPS if not name.startswith(("bench/", "gpu-report", "pictures/", "quality/delay"))]


@pytest.mark.parametrize("name", mostly_slow(OURS, "gradients/wrong-v"))
def test_a_quick_run_writes_what_the_docs_show(name, tmp_path):
    if figures.STEPS[name].data and not SHARED.is_dir():
        pytest.skip("the shared data folder is absent")
    figures.STEPS[name](Study(tmp_path, SHARED, quick=True))
    assert any(tmp_path.glob("*/*"))
    for path in tmp_path.glob("*/*"):
        shown = ROOT / "docs" / path.relative_to(tmp_path)
        assert shown.exists()
        if path.suffix == ".md":
            sections = re.findall(r"(<!-- [^/].*? -->)\n(.*?)\n<!-- /", path.read_text("utf-8"), re.DOTALL)
            assert sections
            for marker, table in sections:
                assert shown.read_text("utf-8").count(marker) == 1
                assert table.count("\n") >= 2
                assert not re.search(r"\bnan\b", table)


@pytest.mark.slow
def test_a_run_goes_on_with_the_steps_that_are_undone_or_stale(tmp_path, capsys):
    steps = {"good": figures.Step("pictures.interval"), "bad": figures.Step("pictures.absent")}
    steps["hungry"] = figures.Step("pictures.alarm", data=True)
    picture = tmp_path / "plots" / "interval.png"
    for seed, drawn in ((1, True), (1, False), (2, True)):
        picture.unlink(missing_ok=True)
        assert figures.run(steps, Study(tmp_path, tmp_path / "no data", seed=seed), tmp_path, 1) == ["hungry", "bad"]
        assert picture.exists() == drawn
        assert "has no attribute 'absent'" in capsys.readouterr().err


def test_a_delay_counts_a_miss_as_the_longest_and_a_false_alarm_as_none():
    lags = delays.of_alarms([4, 9, -1, 3], change=4, length=10)
    np.testing.assert_array_equal(lags, [1, 6, 7, np.nan])
    assert delays.median(lags, watched=6) == "6 [1, 7]"
    assert delays.median(lags[2:], watched=6) == "over 6"


def test_the_scores():
    assert traces.f1([10, 12, 50], [11, 30]) == pytest.approx(2 * 1 / 5)
    assert surely_less([1, 5, 9], [2, 6.1, 9.9])
    assert not surely_less([1, 5, 9], [9, 6, 1.5])


def test_every_kind_pays_its_stated_means():
    for kind, (generate, _) in catalogue.MADE_UP.items():
        problem = generate(np.random.default_rng(0), (3, 500))
        noise = (problem.rewards(np.random.default_rng(1), 100) - problem.means).reshape(-1, 3)
        assert (np.abs(noise.mean(axis=0)) < 4 * noise.std(axis=0) / len(noise) ** 0.5).all(), kind


def test_the_rival_is_no_worse_than_a_plain_loop_of_one_of_its_policies():
    (_, problem, seed), span = next(catalogue.draw(0, 1, ["Short history"])), 100
    rewards, total = problem.rewards(np.random.default_rng(seed), 4), 0
    bonus = 2 * 0.4 * rival.noise_size(problem, rewards)
    for table in rewards:
        counts, sums = np.full(3, 1e-300), np.zeros(3)
        for paid, gaps in zip(table, problem.gaps, strict=True):
            chosen = np.eye(3)[np.argmax(sums / counts + bonus / np.sqrt(counts))]
            counts, sums = counts * (1 - 1 / span) + chosen, sums * (1 - 1 / span) + chosen * paid
            total += gaps @ chosen
    assert 0 < rival.rival_regret(problem, rewards) <= 1.001 * total / 4 < problem.uniform_regret / 2


@pytest.mark.slow
def test_the_search_names_every_constant_that_it_finds(capsys, tmp_path):
    search.search(Study(tmp_path, SHARED, quick=True))
    assert re.findall(r"\| (\w+) \| \d", capsys.readouterr().out) == list(search.START)


@pytest.mark.slow
def test_the_search_for_the_guard_names_every_constant_of_its_rule(capsys, tmp_path):
    constants.search(Study(tmp_path, SHARED, quick=True))
    assert set(re.findall(r"\| (\w+) \| \d", capsys.readouterr().out)) == vars(Earning()).keys()
