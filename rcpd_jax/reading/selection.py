"""Which of a table's columns and rows to read: what the user asks for, else what the tool's users mean."""

from collections.abc import Iterator, Sequence

from rcpd_jax.errors import InputError
from rcpd_jax.reading import columns, groups, limits, runs
from rcpd_jax.reading.cells.values import TRUTH
from rcpd_jax.reading.messages import listed, quoted, shortened
from rcpd_jax.reading.options import ReadOptions
from rcpd_jax.reading.table import Column, Row, Table


def means_all(table: Table, wanted: Sequence[str | int]) -> bool:
    return "all" in wanted and not any(column.name == "all" for column in table.columns)


class Selection:
    """The columns and rows to read.

    Attributes:
      values: the columns of values.
      guessed: whether neither the user nor the format named those.
      stamps: the column of times, then any column with the time of day.
      by, keys, suspects: the columns that tell series apart, by request, for certain, and perhaps.
      used: all of these and the label, which is the order of a row's cells.
    """

    def __init__(self, table: Table, options: ReadOptions, wanted: Sequence[str | int]) -> None:
        self.table, self.options, self.notes, meaning = table, options, table.notes, table.meaning
        if not table.columns:
            raise InputError("It holds no rows. Give a file with a column of numbers.")
        table.columns = columns.with_durations(table.columns)
        self.by = self._choose_by()
        self.conditions: dict[int, set[str]] = {}
        for name, value in options.conditions():
            self._require(self._named(name, "--where"), value)
        keys = [self._named(name, "--by") for name in meaning.keys]
        chosen = self.conditions.keys() | {column.number for column in self.by}
        self.as_meant = not (meaning.where and chosen & {column.number for column in keys})
        if meaning.where and self.as_meant:
            self._require(self._named(meaning.where[0], "--where"), meaning.where[1])
            self.notes.append(f"Took the rows with {'='.join(meaning.where)}. --where or --by chooses others.")
        self._choose_values(wanted, chosen)

        taken = {column.number for column in self.values + self.stamps + self.by}
        rest = [column for column in table.columns if column.number not in taken]
        label = meaning.label if options.label_column is None else options.label_column
        self.label = None if label in (None, "none") else self._named(label, "--label-column")
        if label is None:
            self.label = columns.label_column(rest)
        self.keys = [column for column in keys if column.number not in taken]
        if meaning.groups is None:
            self.suspects = groups.suspects(rest)
        else:
            self.suspects = [self._named(name, "--by") for name in meaning.groups]
        self.unit = self._named(meaning.unit_column, "--column") if meaning.unit_column else None
        every = [
            *self.values,
            *self.stamps,
            *self.by,
            *self.keys,
            *self.suspects,
            *filter(None, [self.label, self.unit]),
        ]
        self.used = list(dict.fromkeys([column.number for column in every] + list(self.conditions)))
        self._passed_over = {number: dict[str, None]() for number in self.conditions}

    @property
    def value(self) -> Column:
        return self.values[0]

    def _named(self, name: str | int, flag: str) -> Column:
        return columns.named_column(self.table.columns, str(name), flag)

    def _require(self, column: Column, value: str) -> None:
        spellings = {value.lower(), value.title(), value.upper()} if value.lower() in TRUTH else set()
        self.conditions.setdefault(column.number, set()).update({value}, spellings)

    def _choose_by(self) -> list[Column]:
        by = self.options.by
        if by is None or by == "none":
            return []
        names = [str(by)] if columns.columns_named(self.table.columns, str(by)) else str(by).split(",")
        return [self._named(name.strip(), "--by") for name in names]

    def _choose_values(self, wanted: Sequence[str | int], grouping: set[int]) -> None:
        meaning, every = self.table.meaning, self.table.columns
        everything = means_all(self.table, wanted)
        names = [name for name in wanted if not (everything and name == "all")]
        if not wanted and meaning.value:
            names = [meaning.value]
            self.notes.append(f"Read as {meaning.tool}, where {quoted(meaning.value)} is {meaning.about}.")
        if not wanted and not meaning.value and meaning.lacks:
            raise InputError(meaning.lacks)
        self.guessed = not (wanted or meaning.value)
        values = [self._named(name, "--column") for name in names]
        free = [column for column in every if column.number not in grouping]
        wanted_time = meaning.time if self.options.time_column is None else self.options.time_column
        if wanted_time is None:
            time = columns.time_column(free, values)
        else:
            time = None if wanted_time == "none" else self._named(wanted_time, "--time-column")
        hours = columns.time_of_day([column for column in free if column not in values], time)
        self.stamps, free = list(filter(None, [time, hours])), [column for column in free if column is not hours]
        order = time or columns.label_column(free)
        if (
            self.options.by is None
            and not meaning.tool
            and not meaning.keys
            and len(set(order.sample if order else ())) < 2
        ):
            runs.refuse_a_single_run(free, every)
        if everything:
            values += [column for column in columns.measurements(free, time) if column.name not in meaning.keys]
        self.values = list({column.number: column for column in values}.values()) or [
            columns.value_column(free, time, every)
        ]
        check_count(len(self.values))

    def rows(self) -> Iterator[tuple[int, Row]]:
        """The rows that meet the conditions, each after its place among all the data rows."""
        tests = [
            (self.used.index(number), allowed, self._passed_over[number]) for number, allowed in self.conditions.items()
        ]
        for number, row in self.table.rows([number - 1 for number in self.used]):
            for place, allowed, passed_over in tests:
                if row[1][place] not in allowed:
                    if len(passed_over) < 1000:
                        passed_over[row[1][place]] = None
                    break
            else:
                yield number, row

    def nothing_found(self) -> InputError:
        """The error for when no row is left."""
        if not self.conditions or not self.table.seen:
            return InputError("It holds no rows of numbers. Give a file with a column of numbers.")
        number = [number for number, seen in self._passed_over.items() if seen][-1]
        name, wanted = self.table.columns[number - 1].name, min(self.conditions[number])
        others = " that meets the other conditions" if len(self.conditions) > 1 else ""
        return InputError(
            f"No row{others} has {shortened(name, 40)}={shortened(wanted, 40)}. "
            f"Give --where one of its values: {listed(filter(None, self._passed_over[number])) or 'it has none'}."
        )


def check_count(series: int) -> None:
    if series > limits.MAX_SERIES:
        raise InputError(
            f"That makes {series:,} series, over the limit of {limits.MAX_SERIES:,}. "
            "Choose fewer with --where or --column, or give --by another column."
        )
