"""The README's headline figures are those of the measured tables."""

import re

import pytest

from experiments.study import ROOT

README = " ".join((ROOT / "README.md").read_text("utf-8").replace("*", "").split())


def figure(page, section, row, column, place=0):
    """A number in a table's cell. The row and the column are given by how their labels begin."""
    text = (ROOT / "docs" / "measurements" / f"{page}.md").read_text("utf-8").split(f"<!-- {section} -->\n")[1]
    lines = text.split("\n<!-- /")[0].replace("*", "").splitlines()
    head, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    cells = next(cells for cells in rows if cells[0].startswith(row))
    cell = next(cell for label, cell in zip(head, cells, strict=True) if label.startswith(column))
    return float(re.findall(r"\d+\.?\d*", cell)[place])


def regrets(policy):
    return [figure("claims", "certified", f"`paper-{x}`, T = 1,500", f"`{policy}`") for x in ("gaussian", "pareto")]


def speed(policy, column="Times"):
    return figure("speed", "bandits", f"`{policy}`", column)


def summed(column):
    return sorted(figure("claims", "summed", gamma, column) for gamma in ("3e-05", "1e-05", "1e-08"))


def long_runs():
    rows = [f"`paper-{x}`, T = 15,000" for x in ("gaussian", "pareto")]
    return [
        max(
            figure("claims", "certified", x, "`rcpd-guarded`") / figure("claims", "certified", x, "`rcpd`")
            for x in rows
        )
    ]


PHRASES = {
    "`rcpd-guarded` has regrets of {:.0f} and {:.0f}": lambda: regrets("rcpd-guarded"),
    "sliding window has {:.0f} and {:.0f}": lambda: regrets("sw-ucb"),
    "own settings have {:.0f} and {:.0f}": lambda: regrets("rcpd-paper"),
    "{:.2f} times the regret of `rcpd` alone": lambda: [figure("guard", "advice", "`rcpd`", "Over `rcpd`")],
    "{:.2f} times on the worst": lambda: [figure("guard", "advice", "`rcpd`", "Over `rcpd`", 1)],
    "worst arm costs {:.2f} times": lambda: [figure("guard", "advice", "The worst", "Over no")],
    "second best costs {:.2f} times, and {:.2f} times": lambda: [
        figure("guard", "advice", "The second", "Over no", place) for place in (0, 1)
    ],
    "{:.2f} to {:.2f} times the delay": lambda: summed("All")[::2],
    "false alarms, and {:.2f} times at worst": lambda: summed("Worst")[-1:],
    "up to {:.1f} times its advisor's regret": long_runs,
    "{:.2f} times the regret of a rival": lambda: [figure("default-policy", "suite", "All", "Score")],
    "{:.2f} times on its worst kind": lambda: [figure("default-policy", "suite", "All", "Worst kind")],
    "`sw-ucb` run {:.0f} times": lambda: [speed("sw-ucb")],
    "`rcpd-guarded` runs {:.0f} times": lambda: [speed("rcpd-guarded")],
    "after {:.0f} s to compile": lambda: [speed("rcpd-guarded", "Compile")],
    "changes in {:.0f}% of [our made-up series": lambda: [figure("detection", "kinds", "Mean", "ours")],
    "{:.0f}% of the worst kind": lambda: [figure("detection", "kinds", "Worst", "ours")],
    "best of four other libraries has {:.0f}%": lambda: [figure("detection", "kinds", "Mean", "ruptures")],
}


@pytest.mark.parametrize("phrase", PHRASES)
def test_a_headline_is_its_tables_figure(phrase):
    assert phrase.format(*PHRASES[phrase]()) in README
