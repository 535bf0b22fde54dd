"""InfluxDB's annotated CSV: one table after another, each perhaps with annotations and a header of its own."""

import csv
import re
from collections.abc import Iterator

from rcpd_jax.errors import InputError
from rcpd_jax.reading.formats.delimited import not_csv
from rcpd_jax.reading.formats.lines import Lines
from rcpd_jax.reading.messages import quoted
from rcpd_jax.reading.table import Meaning, Record, Table, table_of_records

_HEADER = re.compile(r",?(result,table,.*\b_(time|value)\b|error,reference$)")


def matches(lines: Lines) -> bool:
    return any(_HEADER.match(line) for line in lines.filled_head()[:5])


def read(lines: Lines) -> Table:
    names, defaults = list[str](), list[str]()

    def records() -> Iterator[Record]:
        if not lines.before:
            names.clear()
        reader = csv.reader(lines)
        try:
            for cells in reader:
                if cells[:1] == ["#default"]:
                    defaults[:] = ["", *cells[1:]]
                elif not "".join(cells).strip() or cells[0].startswith(("#", "```")):
                    continue
                elif ["result", "table"] in (cells[:2], cells[1:3]) or cells[-2:] == ["error", "reference"]:
                    names[:] = [cell.strip() for cell in cells]
                elif names[-2:] == ["error", "reference"]:
                    error = quoted(" ".join(cells))
                    raise InputError(f"It holds an error from InfluxDB, {error}. Run the query again.")
                else:
                    record = dict(zip(names, defaults, strict=False))
                    record.update((name, cell.strip()) for name, cell in zip(names, cells, strict=False) if cell)
                    record.pop("", None)
                    yield lines.before + reader.line_num, record
        except csv.Error as error:
            raise not_csv(lines.before + reader.line_num, error) from None

    return table_of_records(records)


def meaning(table: Table) -> Meaning | None:
    names = [column.name for column in table.columns]
    if "_time" not in names or not {"_value", "table"} & set(names):
        return None
    tags = [c.name for c in table.columns if c.kind == "text" and c.name not in ("_value", "_time", "result")]
    value = "_value" if "_value" in names else None
    keys = (*(tags if value else ()), *(x for x in ("result", "table") if x in names))
    return Meaning("InfluxDB", value, "the field's value", time="_time", keys=keys, groups=())
