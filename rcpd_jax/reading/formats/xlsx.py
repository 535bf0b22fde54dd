"""Excel workbooks: the first visible sheet that holds numbers."""

import io
import itertools
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from rcpd_jax.errors import InputError
from rcpd_jax.reading import limits
from rcpd_jax.reading.formats.layout import cell_at, has_data, table_of_grid
from rcpd_jax.reading.formats.packed import too_large
from rcpd_jax.reading.messages import listed, quoted, reporting_damage
from rcpd_jax.reading.table import SAMPLE_ROWS, UNCALCULATED, Row, Table

_DAMAGED = "It is a spreadsheet that can't be opened. Save it again, as xlsx or CSV."


def matches(data: bytes) -> bool:
    try:
        return data.startswith(b"PK\x03\x04") and "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(data)).namelist()
    except Exception:  # zipfile raises errors of many kinds, and unpacking reports them
        return False


def read(data: bytes) -> Table:
    import openpyxl

    if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > limits.MAX_BYTES:
        raise too_large()
    with reporting_damage(_DAMAGED), warnings.catch_warnings(action="ignore"):  # of styles, which are not read
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        chosen, head, most = None, list[Row](), 0
        for sheet in sheets:
            rows = list(itertools.islice(_rows(sheet), SAMPLE_ROWS))
            if (count := sum(has_data(cells) for _, cells in rows)) > most:
                chosen, head, most = sheet, rows, count
            if count >= 5:  # fewer may be a cover page
                break
    if chosen is None:
        raise InputError("No sheet holds numbers. If they come from formulas, open it in a spreadsheet and save it.")
    formulas = _uncalculated(data, chosen.title, head)
    table = table_of_grid(list(_marked(head, formulas)), lambda: _marked(_rows(chosen), formulas), ragged=True)
    if others := [sheet.title for sheet in sheets if sheet is not chosen]:
        table.notes.append(f"Read the sheet {quoted(chosen.title)}. For another ({listed(others)}), save it as CSV.")
    return table


def _uncalculated(data: bytes, title: str, head: list[Row]) -> set[int]:
    """The columns of formulas that were never calculated. XlsxWriter stores 0 for each, and openpyxl nothing."""
    import openpyxl

    with reporting_damage(_DAMAGED), warnings.catch_warnings(action="ignore"):
        if b'fullCalcOnLoad="1"' not in zipfile.ZipFile(io.BytesIO(data)).read("xl/workbook.xml"):
            return set()
        sheet = openpyxl.load_workbook(io.BytesIO(data), read_only=True, keep_links=False)[title]
    stored, results = dict(head), defaultdict[int, list[str]](list)
    for number, cells in itertools.islice(_rows(sheet), SAMPLE_ROWS):
        for index in (index for index, cell in enumerate(cells) if cell.startswith("=")):
            results[index].append(cell_at(stored.get(number, []), index))
    return {index for index, cells in results.items() if len(cells) > len(head) / 4 and set(cells) <= {"0", ""}}


def _marked(rows: Iterable[Row], formulas: set[int]) -> Iterator[Row]:
    for number, cells in rows:
        cells = cells + [""] * (max(formulas, default=-1) + 1 - len(cells))
        yield number, [UNCALCULATED if i in formulas and cell in ("0", "") else cell for i, cell in enumerate(cells)]


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state them wrongly
    total, rows = 0, enumerate(sheet.iter_rows(values_only=True), 1)
    while True:
        with reporting_damage(_DAMAGED), warnings.catch_warnings(action="ignore"):
            batch = list(itertools.islice(rows, 100))
        if not batch:
            return
        for number, values in batch:
            limits.check_size(number, total := total + len(values))
            cells = ["" if value is None else str(value) for value in values]
            while cells and not cells[-1].strip():
                cells.pop()
            if cells:
                yield number, cells
