"""JSON Lines: a record on each line. Nested keys are joined with dots."""

import json
from collections import Counter
from collections.abc import Callable
from typing import Any

from rcpd_jax.errors import InputError
from rcpd_jax.reading.formats.lines import Lines
from rcpd_jax.reading.limits import MAX_DEPTH
from rcpd_jax.reading.table import UNREAD, Skip, Table

DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)  # numbers stay as written
_LONGEST_LIST = 16  # within a record, whose items become columns
_NAME_KEYS = ("name", "Name", "benchmark", "test", "title", "label", "key", "metric", "command")


def too_deep() -> InputError:
    return InputError(f"Its JSON is nested past the limit of {MAX_DEPTH} levels. Flatten it, for example with jq.")


def flatten(node: Any, prefix: str = "", depth: int = 1) -> dict[str, str]:
    """A record's cells by name.

    >>> flatten({"http": {"ms": "21.5", "ok": True}, "load": ["1", None]})
    {'http.ms': '21.5', 'http.ok': 'true', 'load.1': '1', 'load.2': ''}
    >>> flatten({"tests": [{"name": "load", "ms": "2"}]})
    {'tests.load.name': 'load', 'tests.load.ms': '2'}
    """
    if depth > MAX_DEPTH:
        raise too_deep()
    if not isinstance(node, dict | list):
        node = {"value": node}
    elif isinstance(node, list) and (named := _by_name(node)):
        node = named
    elif isinstance(node, list):
        node = {str(place): item for place, item in enumerate(node, 1) if len(node) <= _LONGEST_LIST or not prefix}
    cells = {}
    for key, item in node.items():
        if isinstance(item, str):
            cells[prefix + key] = item.strip()
        elif isinstance(item, dict | list):
            cells |= flatten(item, f"{prefix}{key}."[-1000:], depth + 1)
        else:
            cells[prefix + key] = "" if item is None else str(item).lower()
    return cells


def _by_name(items: list) -> dict[str, Any]:
    """A list's records under their names, so that adding one moves no other. It is empty unless all have names."""
    named, seen = dict[str, Any](), Counter[str]()
    for item in items:
        names = [item[key] for key in _NAME_KEYS if isinstance(item, dict) and isinstance(item.get(key), str)]
        if not names:
            return {}
        params = item.get("params") if "name" not in item else None
        name = names[0] + (f"[{'-'.join(map(str, params.values()))}]" if isinstance(params, dict) else "")
        if full := next((item[key] for key in item if key.lower().replace("_", "") == "fullname"), None):
            name = f"\x1e{full}\x1f{name}\x1e"  # see NAMED
        seen[name] += 1
        named[name if seen[name] == 1 else f"{name} ({seen[name]})"] = item
    return named


def decode(line: str) -> dict | list | None:
    """The record that fills a line, if there is one."""
    try:
        return DECODER.decode(line) if line[0] in "{[" else None
    except RecursionError:
        raise too_deep() from None
    except ValueError:
        return None


def matches(lines: Lines) -> bool:
    head = lines.filled_head()
    if len(head) < 2 or (head[0][0] in "{[" and decode(head[0]) is None and decode(head[1]) is None):
        return False
    records = sum(decode(line) is not None for line in head)
    return records >= max(2, len(head) / 4) or (records == 1 and len(head) == 2 and head[0][-1] == "}")


def read(lines: Lines, cells: Callable[[Any], dict[str, str] | Skip | None] = flatten) -> Table:
    """`cells` gives a record's cells, or None for one that is not data."""

    def row(line: str) -> dict[str, str] | Skip | None:
        record = decode(line[:-2] + "}" if line.endswith(",}") else line.rstrip(",") or line)  # a stray comma
        return UNREAD if record is None else cells(record)

    return lines.table(row, "JSON")
