"""Locust's stats_history.csv: a row each second for all requests together, and perhaps one for each name.

With --csv-full-history it has those other rows, and its percentiles cover the last few seconds. Without, they cover
the whole test so far, which would blur a change.
"""

import re

from rcpd_jax.reading.messages import Notes
from rcpd_jax.reading.table import Meaning, Table

INTERVAL_MEAN = "Interval Average Response Time"
_TOTALS = ("Total Request Count", "Total Average Response Time")
REPORTS_EVERY = 3  # seconds between the reports of Locust's workers, in which the totals stand still
_PERCENTILE = re.compile(r"[\d.]+%")
_STALLED = "Warning: In some seconds no request finished, so the server may have stalled. They count as skipped."


def meaning(table: Table) -> Meaning | None:
    named = {column.name: column for column in table.columns}
    if not named.keys() >= {"Timestamp", "Type", "Name", "Requests/s", "50%"}:
        return None
    names, value, about = set(named["Name"].sample), "50%", "the recent median response time"
    if names == {"Aggregated"}:
        table.notes.append(
            "Its percentiles are since the start of the test. Give Locust --csv-full-history for recent ones."
        )
    if names == {"Aggregated"} and named.keys() >= set(_TOTALS):
        value, about = INTERVAL_MEAN, "the mean response time since the row before, worked out from the totals"
        table.amend([named[name] for name in _TOTALS], _Intervals(table.notes, len(table.columns) + 1).rule, value)
    else:
        _blank_stalls(table)
    where = ("Name", "Aggregated") if "Aggregated" in names else None
    return Meaning("Locust", value, about, "ms", "Timestamp", "none", ("Name", "Type"), (), where)


def _blank_stalls(table: Table) -> None:
    """Locust writes 0 for every percentile of a window in which no request finished."""
    percentiles = [column for column in table.columns if _PERCENTILE.fullmatch(column.name)]
    begun = False

    def rule(*cells: str) -> dict[int, str]:
        nonlocal begun
        if set(cells) - {"0", "0.0"}:
            begun |= cells[0][:1].isdecimal()
            return {}
        if begun:  # the first windows are empty in any test
            table.notes.once(_STALLED)
        return {column.number: "" for column in percentiles}

    table.amend(percentiles, rule)


class _Intervals:
    def __init__(self, notes: Notes, number: int) -> None:
        self.notes, self.number, self.count, self.total, self.still = notes, number, 0.0, 0.0, 0

    def rule(self, count: str, mean: str) -> dict[int, str]:
        try:
            now = float(count), float(count) * float(mean)
        except ValueError:
            return {self.number: ""}
        before = (self.count, self.total) if now[0] >= self.count else (0.0, 0.0)  # the statistics may be reset
        (self.count, self.total), finished = now, now[0] - before[0]
        self.still = 0 if finished else self.still + 1
        if self.still > REPORTS_EVERY and self.count:
            self.notes.once(_STALLED)
        return {self.number: f"{(now[1] - before[1]) / finished:.9g}" if finished else ""}
