"""The formats, known by their content. Each is a module with `matches` and `read`, and a line in a table here."""

from collections.abc import Sequence

from rcpd_jax.errors import InputError
from rcpd_jax.reading.formats import (
    access_log,
    delimited,
    influx,
    iperf3,
    jmeter,
    json_document,
    json_lines,
    k6,
    locust,
    logfmt,
    packed,
    parquet,
    ping,
    xlsx,
)
from rcpd_jax.reading.formats.lines import FileLines, Lines
from rcpd_jax.reading.formats.text import find_encoding
from rcpd_jax.reading.options import ReadOptions
from rcpd_jax.reading.table import Table

# In each table the first match wins.
BINARY = (xlsx, parquet)  # read from bytes
DOCUMENTS = (json_document, jmeter)  # read from the whole text
LINE_FORMATS = (k6, iperf3, json_lines, influx, access_log, ping, logfmt)  # any other text is delimited
TOOLS = (jmeter, k6, locust, influx, iperf3)  # known by their columns, in any format. `meaning` may amend the rows


def open_table(data: bytes, options: ReadOptions, expected: Sequence[str] = ()) -> Table:
    """The table in a file. `expected` are words that it should hold, which help to guess a code page."""
    data = packed.unpack(data, keep=xlsx.matches)
    if binary := next((format for format in BINARY if format.matches(data)), None):
        return _with_meaning(binary.read(data))
    encoding, guessed = find_encoding(data, options.encoding, expected=expected)
    lines = FileLines(data, encoding)
    if document := next((format for format in DOCUMENTS if format.matches(lines)), None):
        table = _with_meaning(document.read(data.decode(encoding)))
    else:
        lines.check_size()
        table = follow_lines(lines, options)
    if guessed:
        table.notes.append(f"Read the text as {encoding}. If names look wrong, give --encoding.")
    return table


def follow_lines(lines: Lines, options: ReadOptions) -> Table:
    """The table in a format that has a row on each line."""
    if any(format.matches(lines) for format in DOCUMENTS):
        raise InputError("A JSON or XML document can't be followed line by line. Save it to a file, and give that.")
    known = next((format for format in LINE_FORMATS if not options.delimiter and format.matches(lines)), None)
    return _with_meaning(known.read(lines) if known else delimited.read(lines, options))


def _with_meaning(table: Table) -> Table:
    if not table.meaning.tool:
        table.meaning = next(filter(None, (tool.meaning(table) for tool in TOOLS)), table.meaning)
    return table
