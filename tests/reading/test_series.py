import json

import numpy as np
import pytest

import rcpd_jax as rcpd
from rcpd_jax.reading import series

VALUES = [1234.5, -2.25, 3.0]
DAYS = np.array(["2024-01-12", "2024-01-13", "2024-02-01"], "datetime64[us]")
PLAIN = "date,value\n2024-01-12,1234.5\n2024-01-13,-2.25\n2024-02-01,3\n"


def dated(*stamps):
    return "when;value\n" + "".join(f"{stamp};{value}\n" for stamp, value in zip(stamps, VALUES, strict=True))


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        ("Température du café\n" + PLAIN).encode("cp1252"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "\t").upper(),
        PLAIN.replace(",", "   "),
        PLAIN.replace("\n", ",\n\n,,\n"),
        PLAIN.split("\n", 1)[1],
        "Report, 2024\nExported,2024-03-01\n\n# a comment\n" + PLAIN.replace("value\n", "value\n,ms\n"),
        "sep=;\nDatum;Wert\n12.01.2024;1.234,5\n13.01.2024;−2,25\n01.02.2024;3\n",
        'Date,Open,Close\n02/01/24,9,$3\n01/13/24,9,($2.25)\n01/12/24,9,"$1,234.50"\n',
        "id|date|rtt|flag\n1|2024-01-12|1 234.5 ms|0\n2|2024-01-13|-2.25 ms|1\n3|2024-02-01|3 ms|0\n",
        dated("Jan 12, 2024", "Jan 13, 2024", "Feb 1, 2024"),
        dated("12-Jan-24", "13-Jan-24", "01-Feb-24"),
        dated("2024-01-12T01:00:00+01:00", "2024-01-13T00:00:00Z", "2024-02-01 00:00"),
        dated(1705017600, 1705104000, 1706745600),
        dated(1705017600000, 1705104000000, 1706745600000),
        dated(20240112, 20240113, 20240201).replace("when", "Date"),
    ],
    ids=lambda content: str(content[:24]),
)
def test_files_as_people_save_them(read, content):
    found = read(content)
    assert (found.values.tolist(), found.skipped) == (VALUES, 0)
    np.testing.assert_array_equal(found.times, DAYS)


def test_missing_values_are_counted_and_codes_need_the_flag(read):
    text = "t,x\n1,5\n2,\n3,N/A\n4,-3.0\n5,timeout\n6,7\n"
    assert read(text).values.tolist() == [5, -3, 7]
    found = read(text, missing=[-3])
    assert (found.values.tolist(), found.skipped, found.rows.tolist()) == ([5, 7], 4, [0, 5])
    assert "'timeout' on line 6" in found.notes[0]


def test_repeated_timestamps_keep_their_order_when_the_file_is_newest_first(read):
    assert read("2024-01-03,4\n2024-01-02,3\n2024-01-02,2\n2024-01-01,1\n").values.tolist() == [1, 2, 3, 4]


def test_single_columns(read):
    assert read("1700000001\n1700000002\n1700000004\n").times is None
    assert read("Wert\n1,5\n2,25\n3,0\n").values.tolist() == [1.5, 2.25, 3]
    assert read(",0\n0,5.5\n1,6.5\n2,7.5\n").values.tolist() == [5.5, 6.5, 7.5]


@pytest.mark.parametrize(
    ("content", "flag", "options", "values"),
    [
        ("a,b\n5,7.5\n2,8\n", "--column", {"column": "B"}, [7.5, 8]),
        ("a,a\n5,7.5\n2,8\n", "--column", {"column": 1}, [5, 2]),
        ("date;x\n01/02/2024;1\n02/01/2024;2\n", "--date-order", {"date_order": "dmy"}, [2, 1]),
        ("n;x\n1;1,234\n2;5,678\n", "--decimal", {"decimal": "."}, [1234, 5678]),
        ("n;x\n1;1,25\n2;1.25\n", "--decimal", {"decimal": ","}, [1.25]),
        ("3,5\n1,25\n", "--delimiter", {"delimiter": "none"}, [3.5, 1.25]),
    ],
)
def test_ambiguity_names_the_flag_that_settles_it(read, content, flag, options, values):
    with pytest.raises(rcpd.InputError, match=f"data.csv: .*{flag}"):
        read(content)
    assert read(content, **options).values.tolist() == values


def test_harmless_ambiguity_is_read_with_a_note(read):
    found = read("date;x\n05/10/2016 21:21;1.250\n05/10/2016 21:17;2.500\n")
    assert (found.values.tolist(), found.times[0]) == ([2.5, 1.25], "05/10/2016 21:17")
    assert all(flag in " ".join(found.notes) for flag in ("--date-order", "--decimal"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (bytes(range(256)) * 9, "binary"),
        (b"PK\x03\x04", "spreadsheet"),
        ("a,b\nc,d\n", "only text"),
        (PLAIN + "2024-02-02,1,234.5\n", "Line 5 has 3 fields"),
        ("x\n1 ms\n2 MB\n", "one unit"),
        ('x\n1\n"2\n' + "3\n" * 50, "never closed"),
    ],
    ids=lambda value: str(value[:12]),
)
def test_unusable_files(read, content, message):
    with pytest.raises(rcpd.InputError, match=message):
        read(content)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (path := tmp_path / "big.csv").open("wb") as file:
        file.truncate(series.MAX_BYTES + 1)
    with pytest.raises(rcpd.InputError, match="256 MiB"):
        rcpd.read_series(path)


def test_the_shared_exports_with_and_without_a_column(shared):
    for name, wanted in json.loads((shared / "exports" / "expected.json").read_text()).items():
        for column in (None, wanted["column"]):
            found = rcpd.read_series(shared / "exports" / name, column)
            assert [found.column, len(found.values), found.skipped, *found.values[[0, -1]]] == list(wanted.values())


def test_one_tab_in_a_cell_is_not_the_delimiter(read):
    assert read("note;x\n2 ms\tlate;1,5\n" + "fine;2,5\n" * 30).values.tolist() == [1.5] + [2.5] * 30
