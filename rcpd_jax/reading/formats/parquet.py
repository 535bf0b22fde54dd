"""Parquet, through pyarrow. Only the columns in use are read."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rcpd_jax.errors import InputError
from rcpd_jax.reading import limits
from rcpd_jax.reading.formats.packed import too_large
from rcpd_jax.reading.messages import quoted, reporting_damage
from rcpd_jax.reading.table import SAMPLE_CELLS, SAMPLE_ROWS, Row, Table, make_column

_DAMAGED = "It is a Parquet file that is damaged or cut short. Get a new copy."
_BATCH_ROWS = 1024
_LONGEST_CELL = 1000  # a long text may be stored once and used on every row
_FREQUENCY = re.compile(r'(?:^|"freq": ?")\d*([A-Za-z]+)(?:-([A-Z]{3}))?')
# For each frequency: NumPy's unit, a Period's length in that, and where Period 0 starts.
_PERIODS = {"Y": ("M", 12, 0), "Q": ("M", 3, 0), "W": ("D", 7, -10), "min": ("m", 1, 0)}
_PERIODS |= {unit: (unit, 1, 0) for unit in "MDhs"}
_PERIODS |= {old: _PERIODS[new] for old, new in (("A", "Y"), ("H", "h"), ("T", "min"), ("S", "s"))}  # before pandas 2.2
# How much later a Period starts if its year or week has another end than December or Sunday.
_ENDS = dict(JAN=-11, FEB=-10, MAR=-9, APR=-8, MAY=-7, JUN=-6, JUL=-5, AUG=-4, SEP=-3, OCT=-2, NOV=-1)  # noqa: C408
_ENDS |= {"MON": 1, "TUE": 2, "WED": 3, "THU": 4, "FRI": 5, "SAT": 6}


def matches(data: bytes) -> bool:
    return data.startswith(b"PAR1") and (data.endswith(b"PAR1") or data[4:5] == b"\x15")


def read(data: bytes) -> Table:
    try:
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            "It is Parquet, which needs pyarrow. Install it with: pip install 'rcpd-jax[parquet]'"
        ) from None

    with reporting_damage(_DAMAGED):
        facts = pyarrow.parquet.read_metadata(pyarrow.BufferReader(data))
        limits.check_width(facts.num_columns)
        limits.check_size(facts.num_rows)
        if sum(facts.row_group(group).total_byte_size for group in range(facts.num_row_groups)) > limits.MAX_BYTES:
            raise too_large()
        leaves = [facts.schema.column(index) for index in range(facts.num_columns)]
        texts = [leaf.path for leaf in leaves if leaf.physical_type == "BYTE_ARRAY"]
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data), read_dictionary=texts)
        names = list(dict.fromkeys(leaf.path for leaf in leaves if not leaf.max_repetition_level))
        depth = min(SAMPLE_ROWS, max(20, SAMPLE_CELLS // max(1, len(names))))
        head: list[list[str]] = next(_batches(file, names, depth), [[] for _ in names])

    def rows(indices: Sequence[int]) -> Iterator[Row]:
        with reporting_damage(_DAMAGED):
            batches = _batches(file, [names[index] for index in indices], _BATCH_ROWS)
            yield from enumerate((list(row) for batch in batches for row in zip(*batch, strict=True)), 1)

    return Table([make_column(place + 1, _names(name), head[place]) for place, name in enumerate(names)], rows)


def _names(name: str) -> list[str]:
    """pandas stores an index without a name under one of its own, and calls it "Unnamed: 0" when it comes from CSV."""
    if name == "__index_level_0__":
        return ["index", "Unnamed: 0", name]
    return list(dict.fromkeys([name, name.rpartition(".")[2]]))


def _periods(array: Any, field: Any) -> list[str] | None:
    """The first moment of each of pandas' Periods, which it stores as a count from 1970. None for any other column."""
    facts = field.metadata or {}
    if getattr(field.type, "extension_name", "") == "pandas.period":  # as it is once pandas has been imported
        array, frequency = array.storage, str(field.type.freq)
    elif facts.get(b"ARROW:extension:name") == b"pandas.period":
        frequency = facts.get(b"ARROW:extension:metadata", b"").decode(errors="replace")
    else:
        return None
    match = _FREQUENCY.search(frequency)
    if not match or match[1] not in _PERIODS:
        raise InputError(
            f"Column {quoted(field.name)} holds Periods of an unusual frequency. Save it with .to_timestamp()."
        )
    unit, length, first = _PERIODS[match[1]]
    counts = np.array([0 if count is None else count for count in array.to_pylist()], np.int64)
    starts = (length * counts + first + _ENDS.get(match[2], 0)).astype(f"datetime64[{unit}]")
    times = np.datetime_as_string(starts, "s")
    return np.where(array.is_null().to_pylist(), "", times).tolist()


def _batches(file: Any, names: list[str], size: int) -> Iterator[list[list[str]]]:
    """The cells of these columns, a batch of rows at a time."""
    import pyarrow

    for batch in file.iter_batches(size, columns=names, use_threads=False):
        table = pyarrow.Table.from_batches([batch])
        while any(pyarrow.types.is_struct(field.type) for field in table.schema):
            table = table.flatten()
        found = dict(zip(table.column_names, table.columns, strict=True))
        arrays = {name: found[name].combine_chunks() for name in names if name in found}
        cells = {name: _periods(array, table.schema.field(name)) or _cells(array) for name, array in arrays.items()}
        yield [cells.get(name, [""] * len(table)) for name in names]


def _cells(array: Any) -> list[str]:
    import pyarrow
    import pyarrow.compute

    if pyarrow.types.is_dictionary(array.type):
        used = pyarrow.compute.unique(array.indices).drop_null()
        texts = dict(zip(used.to_pylist(), _cells(array.dictionary.take(used)), strict=True))
        return [texts.get(index, "") for index in array.indices.to_pylist()]
    suffix = ""
    if pyarrow.types.is_timestamp(array.type) and array.type.tz:
        array, suffix = array.cast(pyarrow.timestamp(array.type.unit)), "Z"
    elif pyarrow.types.is_duration(array.type):
        suffix = array.type.unit
    try:
        cells = array.cast(pyarrow.string()).to_pylist()
    except pyarrow.ArrowException:  # such as raw bytes
        return [""] * len(array)
    return [cell[:_LONGEST_CELL].strip() + suffix if cell else "" for cell in cells]
