"""hyperfine's --export-json: for each command, the seconds that each run took."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from rcpd_jax.errors import InputError
from rcpd_jax.reading.formats.json_lines import flatten
from rcpd_jax.reading.table import Meaning, Table, table_of_records


def matches(document: dict[str, Any]) -> bool:
    results = document.get("results")
    return isinstance(results, list) and bool(results) and all(_is_result(result) for result in results)


def _is_result(result: Any) -> bool:
    return isinstance(result, dict) and "command" in result and isinstance(result.get("times"), list)


def read(document: dict[str, Any]) -> Table:
    if not any(result["times"] for result in document["results"]):
        raise InputError("It is from hyperfine, but holds no runs. Run the benchmark again.")

    def records() -> Iterator[dict[str, str]]:
        seen: Counter[str] = Counter()
        for result in document["results"]:
            seen[command := str(result["command"])] += 1
            shared = {"command": command if seen[command] == 1 else f"{command} ({seen[command]})"}
            shared |= flatten({"parameters": result.get("parameters") or {}})
            each = {key: runs for key, runs in result.items() if isinstance(runs, list)}
            for run in range(len(result["times"])):
                yield shared | flatten({key: runs[run] for key, runs in each.items() if run < len(runs)})

    table = table_of_records(lambda: enumerate(records(), 1))
    if any(column.name == "times" for column in table.columns):
        table.meaning = Meaning("hyperfine", "times", "each run's wall time", "s", "none", keys=("command",), groups=())
    return table
