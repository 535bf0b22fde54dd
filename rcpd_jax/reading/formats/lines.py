"""The lines of a text, from a whole file or from the latest batch of a stream."""

import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator

from rcpd_jax.reading import limits
from rcpd_jax.reading.messages import Notes, quoted
from rcpd_jax.reading.table import SAMPLE_ROWS, UNREAD, Record, Skip, Table, table_of_records

_HEAD_CHARACTERS = 2**22
_SURVEY_LINES = 3_000
_COLOUR = re.compile(r"\x1b\[[\d;]{0,20}m")
_COMMENTS = ("#", "//", "```")


class Lines:
    """The lines at hand.

    Attributes:
      head: the first lines, from which the format is worked out.
      before: how many lines came before those that iteration gives.
    """

    def __init__(self, head: list[str]) -> None:
        self.head, self.before, self._batch = head, 0, head

    def __iter__(self) -> Iterator[str]:
        return iter(self._batch)

    def advance(self, batch: list[str]) -> None:
        self.before, self._batch = self.before + len(self._batch), batch

    def numbered(self) -> Iterator[tuple[int, str]]:
        """The lines that are neither blank nor comments, stripped of spaces and colours, each after its number."""
        for number, line in enumerate(self, self.before + 1):
            line = (_COLOUR.sub("", line) if "\x1b" in line else line).strip(" \t\r\n\ufeff\x1a\x00")
            if line and not line.startswith(_COMMENTS):
                yield number, line

    def filled_head(self) -> list[str]:
        """The first lines of `numbered`."""
        return [line for _, line in Lines(self.head).numbered()]

    def survey(self) -> Iterator[tuple[int, str]]:
        """Enough of `numbered` to learn which keys its records have."""
        return self.numbered()

    def table(self, cells: Callable[[str], dict[str, str] | Skip | None], what: str) -> Table:
        """A log's table. `cells` gives UNREAD for a line that is not `what`, and None for one that is not data."""
        notes = Notes()

        def records(numbered: Iterable[tuple[int, str]]) -> Iterator[Record]:
            for number, line in numbered:
                if (found := cells(line)) is UNREAD:
                    notes.once(f"Skipped lines that are not {what}", f", such as {quoted(line)} on line {number}.")
                if found is not None:
                    yield number, found

        table = table_of_records(lambda: records(self.numbered()), records(self.survey()))
        table.notes, table.open_ended = notes, True
        return table


class FileLines(Lines):
    """Each iteration starts again from the top."""

    def __init__(self, data: bytes, encoding: str) -> None:
        self._data, self._encoding, self._count = data, encoding, max(data.count(b"\n"), data.count(b"\r"))
        file, head, size = iter(self), list[str](), 0
        while len(head) < SAMPLE_ROWS and size < _HEAD_CHARACTERS and (line := file.readline(limits.LONGEST_LINE)):
            head.append(line)
            size += len(line)
        super().__init__(head)

    def __iter__(self) -> io.TextIOWrapper:
        return io.TextIOWrapper(io.BytesIO(self._data), self._encoding, newline=None)

    def check_size(self) -> None:
        limits.check_size(self._count)
        start, data, longest = 0, self._data, limits.LONGEST_LINE
        while len(data) - start > longest:
            end = max(data.rfind(b"\n", start, start + longest + 1), data.rfind(b"\r", start, start + longest + 1))
            if end < 0:
                raise limits.line_too_long()
            start = end + 1

    def survey(self) -> Iterator[tuple[int, str]]:
        lines = self.numbered()
        yield from itertools.islice(lines, SAMPLE_ROWS)
        yield from itertools.islice(lines, 0, None, self._count // _SURVEY_LINES | 1)
