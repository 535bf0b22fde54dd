"""Which of a table's columns and rows to read: what the user asks for, else what the tool's users mean."""

import re
from collections.abc import Iterable, Iterator, Sequence

from rcpd_jax.errors import InputError
from rcpd_jax.reading import columns, groups, limits, runs
from rcpd_jax.reading.cells.values import TRUTH
from rcpd_jax.reading.messages import listed, quoted, shortened
from rcpd_jax.reading.options import ReadOptions
from rcpd_jax.reading.table import LEFT_OUT, Column, Row, Table, kind_of

MOST_RUNS = 20_000  # more are the moments of a log, at which no series is due
_SAYS_BETTER = re.compile(r"better|^(score ?)?units?$", re.IGNORECASE)


def means_all(table: Table, wanted: Sequence[str | int]) -> bool:
    return "all" in wanted and not any(column.name == "all" for column in table.columns)


class Selection:
    """The columns and rows to read.

    Attributes:
      values: the columns of values.
      guessed: whether neither the user nor the format named those.
      stamps: the column of times, then any column with the time of day.
      by, keys, suspects: the columns that tell series apart, by request, for certain, and perhaps.
      ticks: the columns that tell one run from the next.
      remarks: those that may say which way is better.
      runs: the series in each run, with those that the conditions pass over.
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
        declared = [self._named(name, "--by") for name in meaning.groups or ()]
        self.suspects = groups.suspects(rest) if meaning.groups is None else declared
        self.unit = self._named(meaning.unit_column, "--column") if meaning.unit_column else None
        steps = (x for x in rest if columns.is_step(x) and len(set(x.sample)) > 1 and not columns.counts_rows(x))
        self.stepped = any(map(columns.is_clock, steps))  # rows that a step tells apart are no repeats
        self.ticks = self.stamps or [x for x in [self.label] if x and len(set(x.sample)) > 1 and not meaning.tool]
        said = (x for x in rest if x.sample and "." not in x.name)
        self.remarks = [x for x in said if _SAYS_BETTER.search(x.name) or "better" in x.sample[-1].lower()]
        self.runs: dict[tuple[str, ...], set[object]] = {}
        every = [*self.values, *self.stamps, *self.by, *self.keys, *self.suspects, *self.remarks]
        every += filter(None, [self.label, self.unit, table.columns[0]])
        self.used = list(dict.fromkeys([column.number for column in every] + list(self.conditions)))
        self._passed_over = {number: dict[str, None]() for number in self.conditions}
        named = [] if meaning.tool else [x for x in (table.columns[0], *self.suspects) if x.number not in chosen]
        names = self._places([x for x in table.columns if x in self.by + named and x.is_named(runs.BENCHMARK)])
        self._summaries = runs.Summaries(self._places(filter(runs.may_mark_summaries, named)), [*names, None][0])

    def _places(self, some: Iterable[Column]) -> list[int]:
        return [self.used.index(column.number) for column in some]

    @property
    def value(self) -> Column:
        return self.values[0]

    def _named(self, name: str | int, flag: str) -> Column:
        return columns.named_column(self.table.columns, str(name), flag)

    def _require(self, column: Column, value: str) -> None:
        spellings = {value.lower(), value.title(), value.upper()} if value.lower() in TRUTH else set()
        self.conditions.setdefault(column.number, set()).update({value}, spellings)

    def _choose_by(self) -> list[Column]:
        if (by := self.options.by) in (None, "none"):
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
        elif not wanted and meaning.lacks:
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
        timed = time and (self.options.time_column or columns.is_named_clock(time) or not columns.counts(time))
        order = time if timed else columns.label_column(free)
        self.unordered = not (meaning.tool or meaning.keys) and len(set(order.sample if order else ())) < 2
        for column in free if self.unordered and not (values or grouping or self.options.by) else ():
            seen = set(column.sample)  # a_mean is a summary of a
            runs.refuse_a_single_run(column, [x for x in column.sample if x.rpartition("_")[0] not in seen], every)
        if everything:
            values += [column for column in columns.measurements(free, time) if column.name not in meaning.keys]
            texts = (x for x in free if x.kind == "text" and x != columns.label_column([x]))
            values += [x for x in texts if set(map(kind_of, x.sample[:5])) == {"number"}]  # a metric that broke down
            taken = {column.number for column in values + self.stamps}
            if left := [x.name for x in free if x.kind == "number" and x.number not in taken]:
                self.notes.append(f"Left out columns that count or name the rows: {listed(left)}. --column adds one.")
        self.values = list({x.number: x for x in values}.values()) or [columns.value_column(free, time, every)]
        check_count(len(self.values))

    def rows(self) -> Iterator[tuple[int, Row]]:
        """The rows that meet the conditions, each after its place among all the data rows."""
        tests = [(self.used.index(n), allowed, self._passed_over[n]) for n, allowed in self.conditions.items()]
        by, ticks, meaning = self._places(self.by), self._places(self.ticks), self.table.meaning
        in_runs = ticks and (by or tests) and (meaning.by_run or not meaning.tool)
        for number, (line, cells) in self.table.rows([number - 1 for number in self.used]):
            other = None
            for place, allowed, passed_over in tests:
                if cells[place] not in allowed:
                    other = tuple(cells[place] for place, *_ in tests)
                    if len(passed_over) < 1000:
                        passed_over[cells[place]] = None
                    break
            if not other and (word := self._summaries.word(cells)):
                self.notes.once("Skipped a summary row", f", {quoted(word)} on line {line}.")
                self.table.skipped[LEFT_OUT] += 1
                continue
            if in_runs and len(self.runs) < MOST_RUNS:
                tick = tuple(cells[place] for place in ticks)
                self.runs[tick] = self.runs.pop(tick, set()) | {other or groups.name([cells[place] for place in by])}
            if not other:
                yield number, (line, cells)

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
