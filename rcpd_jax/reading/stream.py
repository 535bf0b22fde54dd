"""Reading rows as they arrive on a pipe, with the same rules as a file."""

import codecs
import io
import itertools
import math
from collections.abc import Iterator
from typing import BinaryIO

from rcpd_jax.numerics.checks import InputError
from rcpd_jax.reading.series import ReadOptions, Table
from rcpd_jax.reading.text import find_encoding

HEAD_ROWS = 10  # lines with digits to wait for, before the layout is settled
MOST_HEAD_LINES = 1000
LONGEST_LINE = 2**20


def _line_batches(source: BinaryIO, encoding: str | None) -> Iterator[list[str]]:
    """The whole lines that have arrived, a batch at a time, without waiting for more."""
    read = getattr(source, "read1", source.read)
    data = read(2**16)
    while 0 < len(data) < 4 and (more := read(2**16)):  # enough for a byte-order mark
        data += more
    decoder = codecs.getincrementaldecoder(find_encoding(data, encoding, whole=False)[0])(errors="replace")
    newlines, rest = io.IncrementalNewlineDecoder(decoder, translate=True), ""
    while data:
        *lines, rest = (rest + newlines.decode(data)).split("\n")
        if len(rest) > LONGEST_LINE:
            raise InputError(f"A line is over the limit of {LONGEST_LINE:,} characters. Send one row on each line.")
        yield lines
        data = read(2**16)
    yield [rest + newlines.decode(b"", final=True)]


class Stream:
    """Iterates over batches of values, each with its time as written. Rows are taken in the order they come."""

    def __init__(self, source: BinaryIO, options: ReadOptions) -> None:
        batches, head = _line_batches(source, options.encoding), list[str]()
        for lines in batches:
            head += lines
            if sum(any(map(str.isdigit, line)) for line in head) >= HEAD_ROWS or len(head) > MOST_HEAD_LINES:
                break
        self.table = Table(head[:MOST_HEAD_LINES], options)
        self.table.settle_decimal(self.table.value.sample)
        self._batches, self.samples, self.skipped = itertools.chain([head], batches), 0, 0

    def __iter__(self) -> Iterator[tuple[list[float], list[str | None]]]:
        lines_before = 0
        for lines in self._batches:
            values, times = [], []
            for line, cell, time in self.table.cells(lines, lines_before):
                if math.isfinite(value := self.table.number(line, cell)):
                    values.append(value)
                    times.append(time or None)
                else:
                    self.skipped += 1
            lines_before += len(lines)
            self.samples += len(values)
            yield values, times
