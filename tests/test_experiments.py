"""The quick mode of the experiments, which must write every section that the docs show."""

import re

import numpy as np
import pytest

from experiments import baselines, batches, lattice, long_streams, operating
from experiments.benchmarks import traces
from experiments.gradients import cost, families, transfer
from experiments.gradients import sensitivity as slopes
from experiments.guard import constants
from experiments.guard import report as guarded
from experiments.paper import certified, crypto, delays, epochs, scaling, sensitivity, stationary, summed
from experiments.study import ROOT, Study, surely_less
from experiments.suite import ablation, catalogue, recovery, regrets, report, rival, search
from rcpd_jax.policies.guard.trust import Earning
from tests.conftest import SHARED

RUNS = [
    pytest.param(module.run, marks=pytest.mark.slow)
    for module in (
        operating,
        certified,
        guarded,
        summed,
        crypto,
        epochs,
        delays,
        sensitivity,
        stationary,
        scaling,
        report,
        ablation,
    )
] + [pytest.param(run, marks=pytest.mark.slow) for run in (regrets.published, regrets.growth, recovery.run)]
RUNS += [
    pytest.param(run, marks=pytest.mark.slow) for run in (batches.shares, batches.intervals, regrets.wrong_horizon)
]
RUNS += [pytest.param(run, marks=pytest.mark.slow) for run in (baselines.standard, baselines.drift)]
RUNS += [
    pytest.param(run, marks=pytest.mark.slow)
    for run in (lattice.delays, lattice.regrets, lattice.theorem, long_streams.delays)
]
RUNS += [pytest.param(module.run, marks=pytest.mark.slow) for module in (cost, families, slopes, transfer)]


@pytest.mark.parametrize("run", [*RUNS, slopes.wrong_moments], ids=lambda run: run.__module__)
def test_a_quick_run_fills_its_sections(run, tmp_path):
    run(Study(tmp_path, SHARED, quick=True))
    (page,) = tmp_path.glob("measurements/*.md")
    sections = re.findall(r"(<!-- [^/].*? -->)\n(.*?)\n<!-- /", page.read_text("utf-8"), re.DOTALL)
    assert sections
    for marker, table in sections:
        assert marker in (ROOT / "docs" / page.relative_to(tmp_path)).read_text("utf-8")
        assert table.count("\n") >= 2
        assert "nan" not in table.split()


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
