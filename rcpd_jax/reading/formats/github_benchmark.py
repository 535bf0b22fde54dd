"""github-action-benchmark's data.js: for each suite its runs, each with a commit and every benchmark's result."""

from collections.abc import Iterator
from typing import Any

from rcpd_jax.errors import InputError
from rcpd_jax.reading.formats.json_lines import flatten
from rcpd_jax.reading.table import UNREAD, Meaning, Skip, Table, table_of_records


def matches(document: dict[str, Any]) -> bool:
    return isinstance(document.get("entries"), dict) and bool(document.keys() & {"lastUpdate", "repoUrl"})


def read(document: dict[str, Any]) -> Table:
    def records() -> Iterator[dict[str, str] | Skip]:
        for suite, runs in document["entries"].items():
            for run in runs if isinstance(runs, list) else [runs]:
                if not (isinstance(run, dict) and isinstance(run.get("benches"), list) and run["benches"]):
                    yield UNREAD
                    continue
                facts = flatten({key: run.get(key) for key in ("date", "commit", "tool")})
                shared = {"date": facts.get("date", ""), "commit": facts.get("commit.id", ""), "suite": suite}
                for cells in map(flatten, run["benches"]):
                    unit = cells.get("unit", "").partition("\t")[0].strip()  # Go's other results follow a tab
                    result = {key: cells.get(key, "") for key in ("name", "value")}
                    yield shared | result | {"unit": unit, "tool": facts.get("tool", "")}

    table = table_of_records(lambda: enumerate(records(), 1))
    if not table.columns:
        raise InputError("It is from github-action-benchmark, but holds no results. Run the benchmarks first.")
    meaning = Meaning("github-action-benchmark's data", "value", "each run's result", time="date", label="commit")
    table.meaning = meaning._replace(keys=("name", "suite"), groups=(), unit_column="unit", by_run=True)
    return table
