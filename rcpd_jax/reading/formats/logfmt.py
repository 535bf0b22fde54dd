"""logfmt: lines of key=value pairs, perhaps after a time and some words."""

import re

from rcpd_jax.reading.cells.dates import split_leading_time
from rcpd_jax.reading.formats.lines import Lines
from rcpd_jax.reading.table import UNREAD, Table, kind_of

_PAIR = re.compile(r'(?<!\S)([^\W\d][\w./@#:-]*|@\w+)=(?:"((?:[^"\\]|\\.)*+)"|(\S*))')


def _cells(line: str) -> dict[str, str]:
    time, rest = split_leading_time(line)
    cells = {"timestamp": time} if time else {}
    for key, in_quotes, plain in _PAIR.findall(rest):
        cells[key] = re.sub(r'\\(["\\])', r"\1", in_quotes).strip() if in_quotes else plain.rstrip(",;")
    return cells


def _starts_with_pairs(line: str) -> bool:
    """Whether a line has pairs, and they are not just the last column of a table."""
    rest = split_leading_time(line)[1]
    first = _PAIR.search(rest)
    return bool(first and not re.search(r"[,;|\t]|^[-\d.]+\s", rest[: first.start()]))


def matches(lines: Lines) -> bool:
    head = [line[:2000] for line in lines.filled_head()]
    paired = list(filter(_starts_with_pairs, head))
    values = (pair[1] or pair[2].rstrip(",;") for line in paired for pair in _PAIR.findall(line))
    return len(paired) > len(head) / 2 and "number" in map(kind_of, values)


def read(lines: Lines) -> Table:
    return lines.table(lambda line: _cells(line) or UNREAD, "key=value pairs")
