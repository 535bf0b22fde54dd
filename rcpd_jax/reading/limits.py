"""How much the reader takes on. docs/guides/files.md states each of these."""

from rcpd_jax.errors import InputError

MAX_BYTES = 256 * 2**20  # as stored, and again when unpacked
MAX_LINES = 10**7
LONGEST_LINE = 2**20
MAX_COLUMNS = 2_000
MAX_NESTED_COLUMNS = 100_000  # with those that nested records give
MAX_CELLS = 10**8  # of the columns that are read
MAX_DEPTH = 32  # of JSON
MAX_JSON_VALUES = 10**7  # in one document, which is held whole
MAX_SERIES = 1_000
SPLIT_IT = "Split it, or pipe it to `rcpd detect -`, which has no limit."


def check_width(columns: int, limit: int = MAX_COLUMNS) -> None:
    if columns > limit:
        raise InputError(
            f"It is over the limit of {limit:,} columns. Put each sample on a line of its own, "
            "or keep only the columns that you need."
        )


def check_size(rows: int, cells: int = 0) -> None:
    if rows > MAX_LINES:
        raise InputError(f"It is over the limit of {MAX_LINES:,} lines. {SPLIT_IT}")
    if cells > MAX_CELLS:
        raise InputError(f"It is over the limit of {MAX_CELLS:,} cells. Split it, or read fewer columns.")


def line_too_long() -> InputError:
    return InputError(f"A line is over the limit of {LONGEST_LINE:,} characters. Put each sample on a line of its own.")
