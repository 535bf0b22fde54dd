"""k6's --out json and --out csv: a row for each point of each metric."""

from typing import Any

from rcpd_jax.reading.formats import json_lines
from rcpd_jax.reading.formats.lines import Lines
from rcpd_jax.reading.table import Meaning, Table

_JSON_NAMES = {"metric_name": ["metric"], "timestamp": ["time", "data.time"], "metric_value": ["value", "data.value"]}
_DURATIONS = ("http_req_duration", "grpc_req_duration", "ws_session_duration", "iteration_duration")


def _is_entry(record: Any) -> bool:
    return isinstance(record, dict) and record.get("type") in ("Metric", "Point") and "metric" in record


def matches(lines: Lines) -> bool:
    return any(_is_entry(json_lines.decode(line)) for line in lines.filled_head()[:5])


def _point(record: Any) -> dict[str, str] | None:
    """A point, under the names of the CSV output."""
    if not (_is_entry(record) and isinstance(data := record.get("data"), dict)):
        return {}
    if record["type"] == "Metric":
        return None
    cells = {"metric_name": record["metric"], "timestamp": data.get("time"), "metric_value": data.get("value")}
    return json_lines.flatten(cells | data["tags"] | cells if isinstance(data.get("tags"), dict) else cells)


def read(lines: Lines) -> Table:
    table = json_lines.read(lines, _point)
    for column in table.columns:
        column.names.extend(_JSON_NAMES.get(column.name) or [f"tags.{column.name}", f"data.tags.{column.name}"])
    return table


def meaning(table: Table) -> Meaning | None:
    named = {column.name: column for column in table.columns}
    if not named.keys() >= {"metric_name", "timestamp", "metric_value"} or table.columns[0].name != "metric_name":
        return None
    metrics = set(named["metric_name"].sample)
    if not metrics & {*_DURATIONS, "vus", "http_reqs", "data_sent", "iterations"}:
        return None
    metric = next((name for name in _DURATIONS if name in metrics), _DURATIONS[0])
    groups = tuple(name for name in ("name", "url", "scenario") if name in named)
    where = ("metric_name", metric)
    return Meaning("k6", "metric_value", "each point", "ms", "timestamp", "none", ("metric_name",), groups, where)
