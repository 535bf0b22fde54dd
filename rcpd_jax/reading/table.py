"""The one table that every format gives: columns of text cells, and what its users mean by it."""

import dataclasses
import functools
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from rcpd_jax.reading import limits
from rcpd_jax.reading.cells.dates import is_clock, is_date
from rcpd_jax.reading.cells.numbers import decimal_evidence, is_missing, is_number
from rcpd_jax.reading.messages import LONGEST_QUOTE, Notes

SAMPLE_ROWS = 400  # from which a column's kind is worked out
SAMPLE_CELLS = 50_000  # so a wide table gives fewer rows
Row = tuple[int, list[str]]  # a line number, from 1, and its cells
Record = tuple[int, "dict[str, str] | Skip"]  # a line number, and its cells by name
Entry = tuple[int, "list[str] | Skip"]  # what a format gives for each of its rows of data
UNCALCULATED = "=(a formula that was never calculated)"
VERSION_NAME = re.compile(r"(.* )?(commit|sha|sha1|hash|revision|version|release|tag)( id| hash| sha)?")
NAMED = re.compile("\x1e([^\x1e\x1f]*)\x1f([^\x1e]*)\x1e")  # within a key: a record's full name, and its short one
_HASH = re.compile(r"(?=.*[a-df])[0-9a-f]{7,64}")
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,30}(\.[0-9]+)?")


class Skip(NamedTuple):
    """In place of a row's cells, for a row that has none to give. `Table.rows` counts it, whatever the format."""

    on_purpose: bool = False  # the format leaves it out. Otherwise it could not be read


UNREAD, LEFT_OUT = Skip(), Skip(on_purpose=True)


class Column(NamedTuple):
    number: int  # from 1
    names: list[str]  # from each header row, the likeliest first
    kind: str  # "number", "date", "clock", "text" or "empty"
    sample: list[str]

    @property
    def name(self) -> str:
        return self.names[0] if self.names else str(self.number)

    def handle(self, every: Sequence["Column"]) -> str:
        """What a flag can call it by: its name, or its number if the name is shared, long or hard to type."""
        awkward = len(self.name) > LONGEST_QUOTE or not self.name.isprintable()
        ambiguous = re.search(r"[=,]|^(all|none)$", self.name) or sum(self.name == x.name for x in every) > 1
        return str(self.number) if awkward or ambiguous else self.name

    def is_named(self, pattern: re.Pattern[str]) -> bool:
        return any(pattern.fullmatch(words(name)) for name in self.names)


class Meaning(NamedTuple):
    """What the users of a tool mean by its table, unless they say otherwise. Columns are given by name."""

    tool: str = ""
    value: str | None = None
    about: str = ""  # the value, in words
    unit: str = ""
    time: str | None = None
    label: str | None = None
    keys: tuple[str, ...] = ()  # columns that tell series apart for certain
    groups: tuple[str, ...] | None = None  # those that may do so; None for any column of text
    where: tuple[str, str] | None = None  # applies unless the user chooses by one of `keys`
    unit_column: str | None = None  # it holds each value's unit
    by_run: bool = False  # whether the rows that share a time are one run for certain
    lacks: str = ""  # what to say if the user names no column, where the one that is meant is absent


@dataclasses.dataclass
class Table:
    """A file's columns, each with a sample of its cells, and the way to its rows.

    Attributes:
      read: gives every row of data, with the cells of the columns at these indices only, or as a `Skip`.
      decimal_point: whether 1.234 is a decimal for certain.
      open_ended: whether later rows may bring new columns, as in a log.
      finish: called after the last row. It counts the samples that left no row, by their `meaning.groups[0]`.
    """

    columns: list[Column]
    read: Callable[[Sequence[int]], Iterator[Entry]]
    meaning: Meaning = dataclasses.field(default_factory=Meaning)
    notes: Notes = dataclasses.field(default_factory=Notes)
    decimal_point: bool = True
    open_ended: bool = False
    finish: Callable[[], Counter[str]] = Counter
    seen: int = 0  # the rows that `rows` has given or counted
    unread: tuple[float, float] = (math.inf, -math.inf)  # the places of the first and last that could not be read
    skipped: Counter[Skip] = dataclasses.field(default_factory=Counter)

    def rows(self, indices: Sequence[int]) -> Iterator[tuple[int, Row]]:
        """The rows that have cells, each after its place among all. The others are counted in `skipped`."""
        for line, cells in self.read(indices):
            self.seen += 1
            if isinstance(cells, Skip):
                self.skipped[cells] += 1
                if cells == UNREAD:
                    self.unread = min(self.unread[0], self.seen - 1), self.seen - 1
            else:
                yield self.seen - 1, (line, cells)

    def amend(self, needed: Sequence[Column], rule: Callable[..., "dict[int, str] | Skip"], added: str = "") -> None:
        """Pass each row's `needed` cells to a tool's rule, which gives a `Skip`, or new cells by column number.

        It may also fill an `added` last column of numbers.
        """
        read, width = self.read, len(self.columns)
        self.columns = self.columns + [Column(width + 1, [added], "number", [])] * bool(added)

        def amended(indices: Sequence[int]) -> Iterator[Entry]:
            for line, cells in read([*(min(index, width - 1) for index in indices), *(x.number - 1 for x in needed)]):
                if isinstance(cells, Skip):
                    yield line, cells
                elif isinstance(new := rule(*cells[len(indices) :]), Skip):
                    yield line, new
                else:
                    yield line, [new.get(index + 1, cell) for index, cell in zip(indices, cells, strict=False)]

        self.read = amended

    @functools.cached_property
    def certain_decimals(self) -> set[str]:
        """Which of "." and "," the columns of numbers show to be a decimal mark."""
        numeric = (column for column in self.columns if column.kind == "number")
        return {decimal for column in numeric for decimal in decimal_evidence(column.sample)} - {"either"}


def words(name: str) -> str:
    """A name as lower-case words.

    >>> words("http.responseTime_ms")
    'http response time ms'
    """
    return " ".join(re.findall(r"[^\W_]+|#", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]).casefold()))


def kind_of(cell: str) -> str:
    if _PLAIN_NUMBER.fullmatch(cell):
        return "number"
    if is_missing(cell):
        return "empty"
    return "date" if is_date(cell) else "clock" if is_clock(cell) else "number" if is_number(cell) else "text"


def commonest_kind(cells: Iterable[str]) -> str:
    counts: Counter[str] = Counter()
    for cell, count in Counter(cells).items():
        counts[kind_of(cell)] += count
    del counts["empty"]
    if len(counts) > 1:
        counts["text"] //= 2  # words such as "timeout" may fill much of a column of numbers
    return max(counts, key=lambda kind: counts[kind], default="empty")


def holds_hashes(sample: list[str]) -> bool:
    return sum(bool(_HASH.fullmatch(cell)) for cell in sample) > 0.7 * sum(map(bool, sample))


def make_column(number: int, names: list[str], sample: list[str], kind: str | None = None) -> Column:
    """A column. Versions such as 1.2.10 and hashes such as 1234abc are text, whatever they look like."""
    column = Column(number, names, kind or commonest_kind(sample), sample)
    dotted = column.kind == "date" and all(re.fullmatch(r"(\d\d?\.\d\d?\.\d\d?)?", cell) for cell in sample)
    german_day = words(column.name) == "tag"
    if (dotted and not german_day and column.is_named(VERSION_NAME)) or holds_hashes(sample):
        return column._replace(kind="text")
    return column


def table_of_records(records: Callable[[], Iterable[Record]], survey: Iterable[Record] | None = None) -> Table:
    """A column for each key in `survey`, which is all the records unless given. A nested key also has its last part."""
    samples: dict[str, list[str]] = {}
    for _, record in records() if survey is None else survey:
        for name, cell in () if isinstance(record, Skip) else record.items():
            if len(sample := samples.setdefault(name, [])) < SAMPLE_ROWS and cell:
                sample.append(cell)
        limits.check_width(len(samples), limits.MAX_NESTED_COLUMNS)
    limits.check_width(len({key.partition(".")[0] for key in samples}))
    keys, depth = list(samples), max(SAMPLE_ROWS // 10, SAMPLE_CELLS // max(1, len(samples)))
    columns, shorts = [], Counter(NAMED.sub(r"\2", key) for key in keys)
    for number, key in enumerate(keys, 1):
        full, short = NAMED.sub(r"\1", key), NAMED.sub(r"\2", key)
        names = [short if shorts[short] == 1 else full, full, short, key.rpartition(".")[2] or key]
        names = [] if key == str(number) else list(dict.fromkeys(names))
        columns.append(make_column(number, names, samples[key][:depth]))

    def read(indices: Sequence[int]) -> Iterator[Entry]:
        wanted = [keys[index] for index in indices]
        for line, record in records():
            yield line, record if isinstance(record, Skip) else [record.get(key, "") for key in wanted]

    return Table(columns, read)
