"""Web servers' access logs, in the common or the combined format, with a request time among the fields after those."""

import re

from rcpd_jax.reading.columns import candidates
from rcpd_jax.reading.formats.lines import Lines
from rcpd_jax.reading.table import UNREAD, Meaning, Skip, Table

_QUOTED = r'"((?:[^"\\]|\\.)*+)"'
_LINE = re.compile(rf"(?<!\S)(\S++) \S++ \S++ \[(\d[^\]]{{18,34}})\] {_QUOTED} (\d{{3}}|-) (\d+|-)(?!\S)")
_FIELD = re.compile(rf"(?:([\w.-]{{1,40}})=)?(?:{_QUOTED}|(\S+))")
_NAMED = re.compile(r"rt|(request|req|response|resp)[_.-]?time|duration|latency|took|time[_-]?taken", re.IGNORECASE)
# Without a name, the request time is the first field with a unit, or with nginx's decimals, or else a whole number.
_SHAPES = tuple(map(re.compile, (r"\d+(\.\d+)?(ms|us|µs|s)", r"\d+\.\d{3,6}", r"\d+")))
_UNIX_TIME = re.compile(r"[12]\d{9}(\.\d+|(\d{3}){0,3})")
_VALUE, _LONGEST = "request_time", 20_000
_LACKS = (
    "It is an access log with no request time. Add $request_time to nginx's log_format or %D to Apache's LogFormat, "
    "or examine the sizes with --column bytes."
)


def _cells(line: str) -> dict[str, str]:
    """The fields after the size that have no name are field_1, field_2 and so on."""
    if not (match := _LINE.search(line[:_LONGEST])):
        return {}
    client, time, request, status, size = match.groups()
    method, _, target = request.partition(" ")
    cells = {"time": time, "client": client, "method": method, "path": re.split(r"[? ]", target)[0], "status": status}
    fields = _FIELD.findall(line[match.end() : _LONGEST])
    later = {name or f"field_{place}": quoted or plain for place, (name, quoted, plain) in enumerate(fields, 1)}
    return later | cells | {"bytes": size}


def matches(lines: Lines) -> bool:
    head = lines.filled_head()[:50]
    return sum(bool(_cells(line)) for line in head) > len(head) / 2


def _request_time(head: list[dict[str, str]]) -> tuple[str, str] | None:
    """The field that holds it, and its unit if its shape shows that."""
    names = list(dict.fromkeys(name for cells in head for name in cells))

    def has(name: str, shape: re.Pattern[str]) -> bool:
        return sum(bool(shape.fullmatch(cells.get(name, ""))) for cells in head) > len(head) / 2

    unnamed = [name for name in names if name.startswith("field_") and not has(name, _UNIX_TIME)]
    for fields in (list(filter(_NAMED.fullmatch, names)), unnamed):
        for shape, unit in zip(_SHAPES, ("", "s", ""), strict=True):
            found = [name for name in fields if has(name, shape)]
            if found and (shape is not _SHAPES[-1] or len(found) == 1):  # of several whole numbers, any could be a size
                return found[0], unit
    return None


def read(lines: Lines) -> Table:
    found = _request_time([cells for line in lines.filled_head() if (cells := _cells(line))])

    def record(line: str) -> dict[str, str] | Skip:
        cells = _cells(line)
        return cells | {_VALUE: cells.get(found[0], "")} if cells and found else cells or UNREAD

    table = lines.table(record, "requests")
    unnamed = [x for x in table.columns if x.name.startswith("field_") and x.kind == "number"]
    lacks = f"Any of its unnamed fields could be the request time. Choose one: {candidates(unnamed, table.columns)}."
    table.meaning = Meaning("an access log", time="time", label="none", groups=(), lacks=lacks if unnamed else _LACKS)
    if found:
        table.meaning = table.meaning._replace(value=_VALUE, about=f"taken from {found[0]}", unit=found[1])
    return table
