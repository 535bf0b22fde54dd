"""Locust's stats_history.csv: a row each second for all requests together, and perhaps one for each name."""

from rcpd_jax.reading.table import Column, Meaning


def meaning(columns: list[Column]) -> Meaning | None:
    """The percentiles cover the last few seconds. The "Total" columns cover the whole test, which blurs a change."""
    named = {column.name: column for column in columns}
    if not named.keys() >= {"Timestamp", "Type", "Name", "Requests/s", "50%"}:
        return None
    where = ("Name", "Aggregated") if "Aggregated" in named["Name"].sample else None
    return Meaning(
        "Locust", "50%", "the recent median response time", "ms", "Timestamp", "none", ("Name", "Type"), (), where
    )
