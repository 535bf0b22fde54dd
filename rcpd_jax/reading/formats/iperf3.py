"""iperf3's --json and --json-stream. One test gives a row for each interval, and several give a row for each test."""

import re
from typing import Any

from rcpd_jax.errors import InputError
from rcpd_jax.reading.formats import json_lines
from rcpd_jax.reading.formats.json_lines import flatten
from rcpd_jax.reading.formats.lines import Lines
from rcpd_jax.reading.messages import quoted
from rcpd_jax.reading.table import LEFT_OUT, UNREAD, Meaning, Skip, Table, table_of_records

_OF_INTERVALS = Meaning("iperf3", "bits_per_second", "each interval's rate", "bit/s", "time", "none", groups=())
_OF_TESTS = ("end.sum_received.bits_per_second", "end.sum.bits_per_second")
_BEGAN = "start.timestamp.timesecs"
_IS_STREAM = re.compile(r'"(test_start|bits_per_second)"')
SLIVER = 0.09  # seconds. iperf3's shortest interval is 0.1, so anything shorter is the end of a test


def runs_in(document: Any) -> list[dict[str, Any]]:
    """The tests in a JSON document, or none if it is not iperf3's."""
    runs = document if isinstance(document, list) else [document]
    ours = (isinstance(x, dict) and (type(x.get("start")), type(x.get("intervals"))) == (dict, list) for x in runs)
    return runs if all(ours) else []


def read_runs(runs: list[dict[str, Any]]) -> Table:
    errors = [f"iperf3 reports {quoted(run['error'])}." for run in runs if "error" in run]
    if not any(run["intervals"] for run in runs):
        raise InputError(f"{(errors or ['It is from iperf3.'])[0]} It holds no intervals, so run the test again.")
    if len(runs) == 1:
        began = flatten({"start": runs[0]["start"]}).get(_BEGAN, "0")
        table = table_of_records(lambda: enumerate((_interval(x, began) for x in runs[0]["intervals"]), 1))
        table.meaning = _OF_INTERVALS
    else:
        table = table_of_records(lambda: enumerate((flatten({**run, "intervals": {}}) for run in runs), 1))
    table.notes += [f"Warning: {error}" for error in errors[:1]]
    return table


def _interval(interval: Any, began: str) -> dict[str, str] | Skip:
    if not (isinstance(interval, dict) and isinstance(interval.get("sum"), dict)):
        return UNREAD
    cells = flatten(interval["sum"])
    try:
        time, seconds = float(began) + float(cells["start"]), float(cells.get("seconds", 1))
    except (KeyError, ValueError):
        return UNREAD
    if cells.get("omitted") == "true" or seconds < SLIVER:  # the warm-up that --omit asks for is no part of the test
        return LEFT_OUT
    reverse = flatten({"reverse": interval.get("sum_bidir_reverse") or {}})
    return {"time": f"{time:.3f}", "bits_per_second": ""} | cells | reverse


def meaning(table: Table) -> Meaning | None:
    """For a row for each test, however it was saved."""
    names = {column.name for column in table.columns}
    value, time = next((name for name in _OF_TESTS if name in names), None), _BEGAN if _BEGAN in names else None
    return Meaning("iperf3", value, "each test's rate", "bit/s", time, "none", groups=()) if value else None


def _event(record: Any) -> Any:
    return record.get("event") if isinstance(record, dict) and "data" in record else None


def matches(lines: Lines) -> bool:
    head = lines.filled_head()[:2]
    return any(_event(json_lines.decode(x)) in ("start", "interval") and _IS_STREAM.search(x) for x in head)


def read(lines: Lines) -> Table:
    began = "0"

    def cells(record: Any) -> dict[str, str] | Skip | None:
        nonlocal began
        if _event(record) == "start":
            began = flatten({"start": record["data"]}).get(_BEGAN, "0")
        return _interval(record["data"], began) if _event(record) == "interval" else None if _event(record) else UNREAD

    table = json_lines.read(lines, cells)
    table.meaning = _OF_INTERVALS
    return table
