"""One JSON document: a tool's own, or any that holds a list of records or of values."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from rcpd_jax.errors import InputError
from rcpd_jax.reading import limits
from rcpd_jax.reading.cells.dates import is_date
from rcpd_jax.reading.formats import github_benchmark, hyperfine, iperf3, json_lines, prometheus
from rcpd_jax.reading.formats.json_lines import flatten
from rcpd_jax.reading.formats.lines import Lines
from rcpd_jax.reading.messages import quoted
from rcpd_jax.reading.table import Meaning, Table, kind_of, table_of_records

TOOLS = (prometheus, hyperfine, github_benchmark)
_START = re.compile(r'\{\s*["}]|\[\s*(?:[\[{"\]]|(?:-?\d[\d.eE+-]*|null|NaN|true|false)\s*(?:,|\]\s*$))')
_SCRIPT = re.compile(r"[\s\ufeff]*(?:(?:var|let|const) |window\.)[\w$]+\s*=\s*(?=[\[{])")  # JSON given to a variable
_SPACE = re.compile(r"[\s\ufeff\x1a]*")


class _Rows(NamedTuple):
    """Rows found somewhere in a document."""

    size: int
    records: Callable[[], Iterator[dict[str, str]]]
    path: str = ""
    keys: tuple[str, ...] = ()  # columns that tell several lists apart


def matches(lines: Lines) -> bool:
    start = "".join(lines.filled_head()[:3])[:1000]
    document = _START.match(start) and not json_lines.matches(lines) and not iperf3.matches(lines)
    return bool(_SCRIPT.match(start) or document)


def read(text: str) -> Table:
    if script := _SCRIPT.match(text):
        text = " " * len(script[0].rpartition("\n")[2]) + text[script.end() :].rstrip("; \t\r\n\x1a")
    document = _decode(text)
    if runs := iperf3.runs_in(document):
        return iperf3.read_runs(runs)
    if tool := next((tool for tool in TOOLS if isinstance(document, dict) and tool.matches(document)), None):
        return tool.read(document)
    rows = _find_rows(document)
    if not rows.size:
        raise InputError("Its JSON holds no list of records or of numbers. Give a file with a series in it.")
    table = table_of_records(lambda: enumerate(rows.records(), 1))
    names = {column.name for column in table.columns}
    table.meaning = Meaning(keys=tuple(key for key in rows.keys if key in names))
    if rows.path:
        table.notes.append(f"Read the rows under {quoted(rows.path)}.")
    return table


def _decode(text: str) -> Any:
    """The document, or a list of them if several follow each other, as jq prints them."""
    if text.count(",") + text.count("[") + text.count("{") > limits.MAX_JSON_VALUES:
        raise InputError(f"Its JSON is over the limit of {limits.MAX_JSON_VALUES:,} values. Save it as JSON Lines.")
    documents, end = [], 0
    try:
        while (end := _SPACE.match(text, end).end()) < len(text):  # type: ignore[union-attr]
            document, end = json_lines.DECODER.raw_decode(text, end)
            documents.append(document)
    except RecursionError:
        raise json_lines.too_deep() from None
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno} ({error.msg})"
        raise InputError(f"Its JSON breaks at {where}. Mend it, or get it again.") from None
    level = documents
    for _ in range(limits.MAX_DEPTH):
        level = [item for node in level for item in _items(node) if isinstance(item, dict | list)]
    if level:
        raise json_lines.too_deep()
    return documents[0] if len(documents) == 1 else documents


def _items(node: Any) -> Any:
    return node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()


def _is_words(node: Any) -> bool:
    return isinstance(node, list) and all(isinstance(item, str) and kind_of(item) == "text" for item in node)


def _is_indexed(node: Any) -> bool:
    """Whether an object's keys are times or row numbers."""
    return isinstance(node, dict) and len(node) > 1 and all(key.isdecimal() or is_date(key) for key in node)


def _find_rows(node: Any) -> _Rows:
    """The longest run of rows at or under a node."""
    if isinstance(node, list):
        return _rows_of_list(node)
    if not isinstance(node, dict):
        return _Rows(0, lambda: iter(()))
    if _is_indexed(node):
        return _by_index(node)
    body = node.get("data", node.get("values"))
    if isinstance(names := node.get("columns"), list) and isinstance(body, list) and body and isinstance(body[0], list):
        if isinstance(index := node.get("index"), list) and len(index) == len(body):
            names = [_index_name(str(index[0])), *names]
            body = [[key, *_items(row)] for key, row in zip(index, body, strict=True)]
        return _under_header(names, body)

    children = {key: rows for key, item in node.items() if (rows := _find_rows(item)).size}
    # A list of words, such as a processor's flags, is rows only beside lists of numbers as long.
    size = max((rows.size for key, rows in children.items() if not _is_words(node[key])), default=0)
    if not size:
        return _Rows(0, lambda: iter(()))
    longest = [key for key, rows in children.items() if rows.size == size]
    if not any(isinstance(item, dict | list) for key in longest for item in _items(node[key])):
        return _side_by_side({key: node[key] for key in longest})
    first = children[longest[0]]
    shape = next(first.records()).keys()
    alike = {
        key: rows for key, rows in children.items() if 2 * rows.size > size and next(rows.records()).keys() == shape
    }
    if len(alike) > 1:
        return _one_after_another([({"series": key}, rows) for key, rows in alike.items()])
    return first._replace(path=f"{longest[0]}.{first.path}".rstrip("."))


def _index_name(key: str) -> str:
    return "index" if key.isdecimal() and len(key) < 9 else "timestamp"


def _rows_of_list(items: list) -> _Rows:
    if items and len(items) <= limits.MAX_SERIES and all(isinstance(item, dict) for item in items):
        inner = [_find_rows(item) for item in items]  # as in [{"name": "alpha", "points": [...]}, ...]
        if max(rows.size for rows in inner) >= max(8, min(len(items), 50)):
            dated = any(isinstance(cell, str) and is_date(cell) for cell in items[0].values())
            if len(items) == 1 or not dated:
                tags = [{key: cell for key, cell in item.items() if _is_words([cell])} for item in items]
                return _one_after_another([(tags[n] or {"series": str(n + 1)}, rows) for n, rows in enumerate(inner)])
    if len(items) > 1 and isinstance(items[0], list) and items[0]:
        limits.check_width(len(items[0]))
        if _is_words(items[0]):
            return _under_header(items[0], items[1:])
    return _Rows(len(items), lambda: map(flatten, items))


def _under_header(names: list, rows: list) -> _Rows:
    return _Rows(len(rows), lambda: (flatten(dict(zip(map(str, names), _items(row), strict=False))) for row in rows))


def _side_by_side(columns: dict[str, Any]) -> _Rows:
    """Columns of one length, each a list or an object by index."""
    limits.check_width(len(columns))
    if not all(isinstance(column, dict) for column in columns.values()):
        return _under_header(list(columns), [list(row) for row in zip(*map(_items, columns.values()), strict=True)])
    index = list(dict.fromkeys(key for column in columns.values() for key in column))
    limits.check_size(len(index), len(index) * len(columns))
    return _by_index({key: {name: cells.get(key) for name, cells in columns.items()} for key in index})


def _by_index(rows: dict[str, Any]) -> _Rows:
    return _Rows(len(rows), lambda: ({_index_name(key): key} | flatten(item) for key, item in rows.items()))


def _one_after_another(parts: list[tuple[dict[str, str], _Rows]]) -> _Rows:
    keys = tuple(dict.fromkeys(key for tags, rows in parts for key in (*tags, *rows.keys)))
    size = sum(rows.size for _, rows in parts)
    return _Rows(size, lambda: (record | tags for tags, rows in parts for record in rows.records()), keys=keys)
