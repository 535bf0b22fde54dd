"""JMeter's results, as CSV with or without a header, or as XML. Failed requests stay in."""

import re
from xml.parsers import expat

from rcpd_jax.errors import InputError
from rcpd_jax.reading import limits
from rcpd_jax.reading.formats.lines import Lines
from rcpd_jax.reading.messages import Notes, quoted
from rcpd_jax.reading.table import LEFT_OUT, UNREAD, Meaning, Record, Skip, Table, table_of_records

_ATTRIBUTES = {"ts": "timeStamp", "t": "elapsed", "lb": "label", "rc": "responseCode", "tn": "threadName"}
_ATTRIBUTES |= {"s": "success", "by": "bytes", "lt": "Latency", "ct": "Connect"}
_ABOUT = "each request's whole time, failed ones included"
_NUMBERED = re.compile(r"(-\d+)+")
# JMeter writes a response's control characters into its XML, which allows none.
_CONTROL = re.compile(
    r"&#(x0*(1?[0-9a-f]|d[89a-f][0-9a-f]{2}|fff[ef])|0*([12]?\d|3[01]));"
    r"|[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]",
    re.IGNORECASE,
)


def meaning(table: Table) -> Meaning | None:
    columns = table.columns
    named = {column.name.lower(): column for column in columns}
    if len(columns) >= 9 and not columns[0].names and set(columns[7].sample) <= {"true", "false"}:
        timed = columns[0].kind == "date" or all(len(cell) == 13 and cell.isdecimal() for cell in columns[0].sample)
        usual = timed and columns[1].kind == "number"
        named = dict(zip(("timestamp", "elapsed", "label"), columns, strict=False)) if usual else {}
    others = named.keys() & {"responsecode", "threadname", "success", "label"}
    if not (others and named.keys() >= {"timestamp", "elapsed"}):
        return None
    if "label" in named:
        table.amend([named["label"]], _SubSamples(table.notes).rule)
    groups = (named["label"].name,) if "label" in named else ()
    return Meaning("JMeter", named["elapsed"].name, _ABOUT, "ms", named["timestamp"].name, "none", groups=groups)


class _SubSamples:
    """In CSV, a request's redirects and resources follow it as rows of their own, labelled home-0, home-1 and so on."""

    def __init__(self, notes: Notes) -> None:
        self.notes, self.parent, self.within = notes, "", False

    def rule(self, label: str) -> dict[int, str] | Skip:
        suffix = label.removeprefix(self.parent) if self.parent and label.startswith(self.parent) else ""
        self.within = suffix == "-0" or (self.within and bool(_NUMBERED.fullmatch(suffix)))
        if self.within:
            self.notes.once("Left out sub-samples", f" such as {quoted(label)}, whose time is part of their request's.")
            return LEFT_OUT
        self.parent = label
        return {}


def matches(lines: Lines) -> bool:
    start = "".join(lines.filled_head()[:4])[:1000]
    return start.startswith("<") and "<testResults" in start


def read(text: str) -> Table:
    """The outermost samples of the XML. Those within them, such as redirects, are parts of the same request."""
    parser, records, depth = expat.ParserCreate(), list[Record](), 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > 10 * limits.MAX_DEPTH:
            refuse()
        if depth == 2:
            cells = {name: attributes[key] for key, name in _ATTRIBUTES.items() if key in attributes}
            records.append((parser.CurrentLineNumber, cells))
            limits.check_size(len(records))

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1

    def refuse(*_: object) -> None:
        raise InputError("Its XML is not as JMeter writes it. Save the results as CSV.")

    parser.StartElementHandler, parser.EndElementHandler, parser.StartDoctypeDeclHandler = start, end, refuse
    try:
        parser.Parse(_CONTROL.sub(" ", text).lstrip(), False)  # a running test has not closed its last tag
    except expat.ExpatError as error:
        raise InputError(f"Its XML can't be read ({error}). Mend it, or save the results as CSV.") from None
    if not text.rstrip("\x1a \t\r\n").endswith(">"):
        records.append((parser.CurrentLineNumber, UNREAD))
    return table_of_records(lambda: records)
