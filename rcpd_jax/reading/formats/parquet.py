"""Parquet, through pyarrow. Only the columns in use are read."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

from rcpd_jax.errors import InputError
from rcpd_jax.reading import limits
from rcpd_jax.reading.formats.packed import too_large
from rcpd_jax.reading.table import SAMPLE_CELLS, SAMPLE_ROWS, Row, Table, make_column

_BATCH_ROWS = 1024
_LONGEST_CELL = 1000  # a long text may be stored once and used on every row


def matches(data: bytes) -> bool:
    return data.startswith(b"PAR1") and (data.endswith(b"PAR1") or data[4:5] == b"\x15")


@contextlib.contextmanager
def _reporting_damage() -> Iterator[None]:
    import pyarrow

    try:
        yield
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError):
        raise InputError("It is a Parquet file that is damaged or cut short. Get a new copy.") from None


def read(data: bytes) -> Table:
    try:
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            "It is Parquet, which needs pyarrow. Install it with: pip install 'rcpd-jax[parquet]'"
        ) from None

    with _reporting_damage():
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
        with _reporting_damage():
            batches = _batches(file, [names[index] for index in indices], _BATCH_ROWS)
            yield from enumerate((list(row) for batch in batches for row in zip(*batch, strict=True)), 1)

    columns = [
        make_column(number, list(dict.fromkeys([_shown(name), name.rpartition(".")[2]])), sample)
        for number, (name, sample) in enumerate(zip(names, head, strict=True), 1)
    ]
    return Table(columns, rows)


def _shown(name: str) -> str:
    return "index" if name == "__index_level_0__" else name  # as pandas stores an index without a name


def _batches(file: Any, names: list[str], size: int) -> Iterator[list[list[str]]]:
    """The cells of these columns, a batch of rows at a time."""
    import pyarrow

    for batch in file.iter_batches(size, columns=names, use_threads=False):
        table = pyarrow.Table.from_batches([batch])
        while any(pyarrow.types.is_struct(field.type) for field in table.schema):
            table = table.flatten()
        found = dict(zip(table.column_names, table.columns, strict=True))
        yield [_cells(found[name].combine_chunks()) if name in found else [""] * len(table) for name in names]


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
