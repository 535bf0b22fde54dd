"""Reading rows as they arrive on a pipe, with the same rules as a file."""

import codecs
import io
from collections import deque
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from rcpd_jax.errors import InputError
from rcpd_jax.reading.assembly import Cells, check_single
from rcpd_jax.reading.cells.values import Values, decimal_mark, why_unread
from rcpd_jax.reading.formats import follow_lines
from rcpd_jax.reading.formats.lines import Lines
from rcpd_jax.reading.formats.text import find_encoding
from rcpd_jax.reading.limits import LONGEST_LINE, line_too_long
from rcpd_jax.reading.options import ReadOptions
from rcpd_jax.reading.selection import Selection, means_all
from rcpd_jax.reading.soundness import check_guess

HEAD_ROWS = 10  # lines with digits to wait for, before the layout is settled
MOST_HEAD_LINES = 1000
LOG_START_LINES = 100
CHECKED_ROWS = 200  # the first rows, in which several series are looked for


def _line_batches(source: BinaryIO, options: ReadOptions) -> Iterator[list[str]]:
    """The whole lines that have arrived, a batch at a time, without waiting for more."""
    read = getattr(source, "read1", source.read)
    data = read(2**16)
    while 0 < len(data) < 4 and (more := read(2**16)):  # enough for a byte-order mark
        data += more
    encoding, _ = find_encoding(data, options.encoding, whole=False, expected=options.names())
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
    newlines, rest = io.IncrementalNewlineDecoder(decoder, translate=True), ""
    try:
        while data:
            *lines, rest = (rest + newlines.decode(data)).split("\n")
            if len(rest) > LONGEST_LINE:
                raise line_too_long()
            yield lines
            data = read(2**16)
        yield [rest + newlines.decode(b"", final=True)]
    except UnicodeError:
        raise InputError(f"It is not valid {encoding} text. Name its encoding with --encoding.") from None


class Stream:
    """Iterates over batches of values, each with its time as written. Rows are taken in the order they come."""

    def __init__(self, source: BinaryIO, options: ReadOptions) -> None:
        self._batches, head, rows = _line_batches(source, options), list[str](), 0
        for lines in self._batches:
            head += lines
            rows += sum(any(map(str.isdigit, line)) for line in lines)
            if rows >= HEAD_ROWS or len(head) > MOST_HEAD_LINES:
                break
        self.table = self._select(head, options)
        table, column = self.table.table, self.table.value
        decimal = decimal_mark(table, column, column.sample, options, table.notes)
        self._values = Values(column, column.sample, decimal, options, table.notes)
        self.samples, self.skipped, self.broken = 0, 0, 0  # the last is as in `Series`
        self.unread, self.remark = "", ""  # as are these
        check_guess(self.table, np.arange(len(column.sample)), column.sample, decimal)

    def _select(self, head: list[str], options: ReadOptions) -> Selection:
        """Choose the columns. A log may start with lines that lack them, so it is given a few more."""
        wanted = [] if options.column is None else [options.column]
        while True:
            self._lines = Lines(head)
            self._lines.head = head[:MOST_HEAD_LINES]
            table = follow_lines(self._lines, options)
            if options.by not in (None, "none") or means_all(table, wanted):
                raise InputError("A stream is one series. Choose it with --where and --column, or save it to a file.")
            try:
                return Selection(table, options, wanted)
            except InputError:
                if not table.open_ended or len(head) >= LOG_START_LINES or (more := next(self._batches, None)) is None:
                    raise
                head = head + more

    def __iter__(self) -> Iterator[tuple[list[float], list[str | None]]]:
        selection, early, early_values = self.table, [], []
        newer, gaps, last = list[str](), deque[int](maxlen=CHECKED_ROWS), -1
        while True:
            rows = list(selection.rows())
            cells = Cells(selection, rows)
            values = np.array(list(map(self._values.number, cells.lines.tolist(), cells.of(selection.value))))
            kept = np.flatnonzero(np.isfinite(values))
            if kept.size and self.samples < CHECKED_ROWS:
                early += [rows[row] for row in kept]
                early_values += values[kept].tolist()
                so_far = Cells(selection, early)
                check_single(so_far, np.arange(len(early)), np.array(early_values), None, selection.notes)
            unfinished = cells.of(selection.value, slice(kept[-1] + 1 if kept.size else 0, None))
            self.broken = self.broken * (not kept.size) + sum(map(self._values.is_not_finite, unfinished))
            if kept.size:
                gaps.extend((np.diff(kept, prepend=-1 - len(newer)) - 1)[not self.samples :])
                newer, last, self.remark = [], cells.places[kept[-1]], cells.remark(kept[-1])
            newer = (newer + unfinished)[-MOST_HEAD_LINES:]
            self.samples += len(kept)
            self.skipped += len(rows) - len(kept)
            stamps = cells.written if selection.stamps else [""] * len(rows)
            yield values[kept].tolist(), [stamps[row] or None for row in kept]
            if (batch := next(self._batches, None)) is None:
                break
            self._lines.advance(batch)
        if selection.conditions and not self.samples + self.skipped:
            raise selection.nothing_found()
        said = len(selection.notes)
        self.skipped += selection.table.finish().total() + selection.table.skipped.total()
        self.unread = why_unread(newer, np.array(gaps), selection.table.unread[1] > last)
        if len(selection.notes) > said:
            yield [], []  # so that the last notes are seen
