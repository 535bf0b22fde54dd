"""The answer to a Prometheus range query: for each series its labels, and pairs of a time and a value."""

from collections.abc import Iterator
from typing import Any

from rcpd_jax.errors import InputError
from rcpd_jax.reading.formats.json_lines import flatten
from rcpd_jax.reading.messages import MOST_NAMES, quoted, shortened
from rcpd_jax.reading.table import Meaning, Table, table_of_records

_HISTOGRAMS = "Query one number of each, with histogram_quantile or histogram_avg."


def _listed(node: Any) -> list[Any]:
    return node if isinstance(node, list) else []


def _labels(result: dict[str, Any]) -> dict[str, str]:
    labels = flatten(result.get("metric") or {})
    return {f"label.{name}" if name in ("time", "value") else name: cell for name, cell in labels.items()}


def matches(document: dict[str, Any]) -> bool:
    data = document.get("data", document)
    return "errorType" in document or (isinstance(data, dict) and "resultType" in data)


def read(document: dict[str, Any]) -> Table:
    if "errorType" in document:
        raise InputError(f"It is an error from Prometheus, {quoted(document.get('error'))}. Mend the query.")
    data = document.get("data", document)
    if data["resultType"] != "matrix":
        raise InputError("It is a Prometheus query for one instant. Ask /api/v1/query_range for a series.")
    results = [one for one in _listed(data.get("result")) if isinstance(one, dict)]
    series = [(_labels(one), _listed(one.get("values")), _listed(one.get("histograms"))) for one in results]
    has_histograms = any(histograms for *_, histograms in series)
    if not any(pairs for _, pairs, _ in series):
        if has_histograms:
            raise InputError(f"The Prometheus query found only histograms. {_HISTOGRAMS}")
        raise InputError("The Prometheus query found no samples. Check its labels and its range of time.")

    def records() -> Iterator[dict[str, str]]:
        for labels, pairs, histograms in series:
            for pair in pairs:
                time, value = pair if isinstance(pair, list) and len(pair) == 2 else ("", "")
                yield {"time": str(time), "value": str(value)} | labels
            yield from ({"time": "", "value": ""} | labels for _ in histograms)

    table = table_of_records(lambda: enumerate(records(), 1))
    keys = tuple(column.name for column in table.columns[2:])
    table.meaning = Meaning("a Prometheus range query", "value", "the sample", time="time", keys=keys, groups=())
    table.notes += [f"Skipped the samples that are histograms. {_HISTOGRAMS}"] * has_histograms
    for key, prefix in (("warnings", "Warning: "), ("infos", "")):
        said = _listed(document.get(key))[:MOST_NAMES]
        table.notes += [f"{prefix}Prometheus says {shortened(x, 300)!r}." for x in said]
    return table
