import datetime

import numpy as np
import pytest

import rcpd_jax as rcpd


@pytest.fixture
def timed(read):
    """Read rows with these times, whose values count from 2."""
    return lambda stamps, **options: read(
        "time;x\n" + "".join(f"{t};{n}\n" for n, t in enumerate(stamps, 2)), **options
    )


def days(start, count, layout, step=1):
    return [f"{datetime.date.fromisoformat(start) + datetime.timedelta(n * step):{layout}}" for n in range(count)]


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        *(
            (f"2024-03-14 09:00:00{zone}", "2024-03-14T07:00")
            for zone in (" GMT+2", " UTC+02:00", "+0200", " CEST", " +0200 EET", " Europe/Athens")
        ),
        ("Thu Mar 14 2024 09:00:00 GMT+0200 (Eastern European Time)", "2024-03-14T07:00"),
        ("Thu Mar 14 09:00:00 PDT 2024", "2024-03-14T16:00"),
        ("Thu, 14 Mar 2024 09:00:00 -0330", "2024-03-14T12:30"),
        ("14/Mar/2024:09:00:00 +0000", "2024-03-14T09:00"),
        ("2024-03-14T09:00:00.123456789+01:00", "2024-03-14T08:00:00.123456"),
        ("2024-03-14 09:00:00,250", "2024-03-14T09:00:00.25"),
        ("March 14th, 2024 at 12:30 a.m.", "2024-03-14T00:30"),
        ("3/14/24 9:05 PM", "2024-03-14T21:05"),
        ("Mar 14, 2024 @ 09:00:00.000", "2024-03-14T09:00"),
        *(
            (text, "2024-03-14T09:00")
            for text in (
                "20240314T090000Z",
                "2024-03-14 09",
                "2024-03-14_09-00-00",
                "14.3.2024 9.00",
                "2024年3月14日 9:00",
            )
        ),
        *(
            (text, "2024-03-14")
            for text in (
                "14. März 2024",
                "14 mars 2024",
                "jue, 14 de marzo de 2024",
                "14 mrt. 2024",
                "14 marca 2024",
                "14 марта 2024 г.",
                "14MAR2024",
                "2024/3/14",
                "2024. 03. 14.",
                "2024-W11-4",
            )
        ),
        ("mar. 13 août 2024", "2024-08-13"),
        ("1er févr. 2024", "2024-02-01"),
        *(
            (text, "2024-10-01")
            for text in ("Oct 2024", "ottobre 2024", "2024-10", "10/2024", "2024M10", "2024Q4", "Q4 2024", "2024-Oct")
        ),
        ("Oct-98", "1998-10-01"),
        ("98-10-31", "1998-10-31"),
    ],
)
def test_one_time(timed, written, meant):
    assert timed([written]).times[0] == np.datetime64(meant)


@pytest.mark.parametrize(
    ("stamps", "first"),
    [
        (days("2015-03-15", 80, "%b-%y", 30.44), "2015-03-01"),
        (days("1949-01-15", 400, "%b-%y", 30.44), "1949-01-01"),
        (days("1965-01-20", 80, "%m/%d/%y", 200), "1965-01-20"),
        (days("2024-01-12", 80, "%y-%m-%d"), "2024-01-12"),
        (days("2024-01-12", 80, "%d-%m-%y"), "2024-01-12"),
        (days("2023-12-05", 80, "%d-%b-%y"), "2023-12-05"),
        ([day.replace("Dec", "Dez") for day in days("2023-12-05", 80, "%d. %b %Y")], "2023-12-05"),
        (days("2023-11-20", 80, "%b %d"), "Nov 20"),
        (days("2023-11-20", 80, "%d-%b", 7), "20-Nov"),
        (days("2023-11-20", 80, "%d.%m."), "20.11."),
        (days("2023-11-20", 80, "%b %d 09:00:00"), "Nov 20 09:00:00"),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_columns_of_dates_oldest_or_newest_first(timed, stamps, first):
    counting = list(range(2, len(stamps) + 2))
    for step in (1, -1):
        found = timed(stamps[::step])
        assert (found.values.tolist(), found.skipped) == (counting[::step], 0)
        assert str(found.times[0]).startswith(first)


@pytest.mark.parametrize("zone", ["", " Europe/Berlin"])
@pytest.mark.parametrize("step", [1, 2, 30, 60])
def test_the_hour_that_repeats(timed, step, zone):
    stamps = [f"2024-10-27 0{hour}:{minute:02}:00{zone}" for hour in (1, 2, 2, 3) for minute in range(0, 60, step)]
    assert timed(stamps).values.tolist() == list(range(2, len(stamps) + 2))
    assert timed(stamps[::-1]).values.tolist() == list(range(2, len(stamps) + 2))[::-1]


def test_rows_are_reordered_only_when_the_times_are_certain(timed):
    assert timed(["2024-10-27 02:50 CEST", "2024-10-27 02:10 CET", "2024-10-27 02:20 CEST"]).values.tolist() == [
        4,
        2,
        3,
    ]
    assert timed(["2024-06-03 14:30", "2024-06-03 14:00", "2024-06-03 15:00", "2024-06-03 16:00"]).values.tolist() == [
        3,
        2,
        4,
        5,
    ]
    for stamps in (["2024-03-14 09:00 IST", "2024-03-14 08:00 CST"], ["Mar 3", "Jan 5", "Feb 1"]):
        found = timed(stamps)
        assert (found.times.tolist(), found.skipped) == (stamps, 0)


def test_every_row_is_used_or_counted(timed, read):
    found = timed(["now", "today", *days("2024-01-12", 9, "%F"), "2024-02-30"])
    assert (found.values.tolist(), found.skipped) == (list(range(4, 13)), 3)
    found = timed([f"{n} Frimaire 2023" for n in range(1, 28)] + days("2024-01-12", 50, "%F"))
    assert (len(found.values), found.skipped) == (77, 0)
    assert "keep the file's order" in found.notes[0]
    for text in ("n,x\n1,oops\n2,oops\n3,5.5\n4,6.5\n5,7\n", "x\ntimeout\ntimeout\n5.5\n6.5\n7\n"):
        assert (read(text).column, read(text).values.tolist(), read(text).skipped) == ("x", [5.5, 6.5, 7], 2)


def test_a_date_order_that_does_not_fit(timed):
    with pytest.raises(rcpd.InputError, match="--date-order"):
        timed(["13/01/2024"], date_order="mdy")
    assert timed(["12/01/24"], date_order="ymd").times[0] == np.datetime64("2012-01-24")


def test_a_clock_beside_a_date_is_its_time_of_day_unless_it_has_one(read):
    assert read("date,time,x\n2024-01-12 00:00:00,09:30:00,5\n").times[0] == np.datetime64("2024-01-12T09:30")
    assert read("date,lap,x\n2024-01-12 09:30:00,00:01:10,5\n").times[0] == np.datetime64("2024-01-12T09:30")
    assert read("name,x\nset 2,5\nset 1,6\n").times is None
