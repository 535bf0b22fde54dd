"""The quick mode of the experiments, which must write every section that the docs show."""

import re

import pytest

from experiments import schedules
from experiments.benchmarks import traces
from experiments.paper import crypto, delays, epochs, scaling, sensitivity, stationary
from experiments.study import ROOT, Study, surely_less
from tests.conftest import SHARED

RUNS = [
    pytest.param(module.run, marks=pytest.mark.slow)
    for module in (crypto, epochs, delays, sensitivity, stationary, scaling)
]


@pytest.mark.parametrize("run", [*RUNS, schedules.regret_differences], ids=lambda run: run.__module__)
def test_a_quick_run_fills_its_sections(run, tmp_path):
    run(Study(tmp_path, SHARED, quick=True))
    (page,) = tmp_path.glob("*.md")
    sections = re.findall(r"(<!-- [^/].*? -->)\n(.*?)\n<!-- /", page.read_text("utf-8"), re.DOTALL)
    assert sections
    for marker, table in sections:
        assert marker in (ROOT / "docs" / page.name).read_text("utf-8")
        assert table.count("\n") >= 2
        assert "nan" not in table.split()


def test_every_section_and_link_of_the_docs_is_filled():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        text = page.read_text("utf-8")
        assert not re.search(r"<!-- [^/].*? -->\n<!-- /", text), page
        assert all((page.parent / link).exists() for link in re.findall(r"\]\(([^)#:]+)\)", text)), page


def test_the_scores():
    assert traces.f1([10, 12, 50], [11, 30]) == pytest.approx(2 * 1 / 5)
    assert surely_less([1, 5, 9], [2, 6.1, 9.9])
    assert not surely_less([1, 5, 9], [9, 6, 1.5])
