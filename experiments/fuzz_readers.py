"""Feed the readers damaged files, and report anything but a short InputError.

Run from the project's root: python -m experiments.fuzz_readers --seconds 600
"""

import argparse
import datetime
import io
import random
import re
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from rcpd_jax.errors import InputError
from rcpd_jax.reading.series import ReadOptions, read_selected
from rcpd_jax.reading.stream import Stream
from tests.reading import writers

SLOW_SECONDS = 5
LONGEST_MESSAGE = 1500
PIECES = [
    *"\n\r\t ,;|\"'{}[]:=#<>-+./\\%\0\x1b²٣µ年",
    *(
        "null",
        "true",
        "NaN",
        "1e999",
        "-1e308",
        "9" * 30,
        "9" * 5000,
        "[]",
        "{}",
        '""',
        "0",
        "",
        "now",
        "1m30s",
        " GiB",
    ),
    *("Jan-18", "Nov 20", "31.02.", "01/02/03", "0000-00-00", "9999-12-31 24:00", "14 März 24", "2024-W54", "Q1 2024"),
    *(
        " GMT+99",
        " CST",
        " Europe/Berlin",
        "2024-10-27 02:30",
        "(DUP!)",
        "icmp_seq=99999",
        "PING a",
        "\\ud800",
        "Total",
    ),
]
DATES = ["%b-%y", "%b %d", "%d/%m/%y", "%y-%m-%d", "%d-%b-%y", "%m/%d %H:%M", "%Y%m%d", "%F %R Europe/Berlin", "%F %R"]
OPTIONS: dict[str, list[Any]] = {
    "by": ["none", "host", "1", "2,3"],
    "where": [["host=alpha"], ["1=x", "2=y"]],
    "time_column": ["none", "1", "2", "3"],
    "label_column": ["none", "1"],
    "date_order": ["dmy", "mdy", "ymd"],
    "decimal": [".", ","],
    "delimiter": [",", "space", "none"],
    "encoding": ["utf-16", "cp1251", "idna"],
    "missing": [["0", "x"]],
}


def samples() -> list[bytes]:
    start = datetime.datetime(2024, 10, 27, 1)
    points = [(start + datetime.timedelta(minutes=20 * n), 20.5 + n % 2 * 9) for n in range(12)]
    found = [write(points) for write in (*writers.TEXTS, writers.xlsx)]
    for layout in DATES:
        rows = (f"{start + datetime.timedelta(17 * n):{layout}},{'ab'[n % 2]},{n % 2 * 9}.5\n" for n in range(16))
        found.append(("date,host,x\n" + "".join(rows)).encode())
    return [
        *found,
        b'{"columns": ["a"], "index": [1, 2], "data": [[1.5], [2.5]]}',
        b'{"a": {"0": 1, "1": 2}, "b": {"0": [3], "1": {"c": 4}}}',
        b'[{"name": "a", "points": [1, 2, 3, 4, 5, 6, 7, 8]}, {"name": "b", "points": [[1, 2], [3, 4]]}]',
        b"run,commit,x\n1,a1b2c3d,5 ms\n3,9fceb02,1.5 s\n",
    ]


def damage(data: bytes, others: list[bytes], chance: random.Random) -> bytes:
    for _ in range(chance.choice([1, 1, 2, 3, 8])):
        at, piece, kind = chance.randint(0, len(data)), chance.choice(PIECES).encode(), chance.randrange(8)
        tokens = list(re.finditer(rb'"[^"\n]*"|[\w.]+|\[[^][]*\]|\{[^{}]*\}', data))
        if kind < 3 and tokens:
            token = chance.choice(tokens)
            data = (
                data.replace(token[0], piece, 30) if kind == 0 else data[: token.start()] + piece + data[token.end() :]
            )
        elif kind == 3:
            data = data[:at] + piece + data[at:]
        elif kind == 4:
            data = data[:at] + chance.randbytes(chance.randrange(3)) + data[at + chance.choice([1, 5, 50]) :]
        elif kind == 5:
            data = data[:at] + chance.choice([b"", chance.choice(others)[at:]])
        else:
            lines = data.split(b"\n")
            data = b"\n".join(chance.choices(lines, k=len(lines)) if kind == 6 else lines[:1] + lines[:0:-1])
    return data


def attempt(data: bytes, path: Path, chance: random.Random) -> None:
    options = {name: chance.choice(values) for name, values in OPTIONS.items() if chance.random() < 0.07}
    try:
        if chance.random() < 0.2:
            values = [x for batch, _ in Stream(io.BytesIO(data), ReadOptions(**options)) for x in batch]
            assert np.isfinite(values).all()
            return
        path.write_bytes(data)
        found = read_selected(path, chance.choice([[], [], [], ["all"], ["2"], ["1", "3"]]), **options)
        for series in found.values() if isinstance(found, dict) else [found]:
            assert np.isfinite(series.values).all()
            assert len(series.values) == len(set(series.rows)) > 0
    except InputError as error:
        assert len(str(error)) < LONGEST_MESSAGE
        assert "\x1b" not in str(error)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    chance, originals, failures, count = random.Random(arguments.seed), samples(), set(), 0
    warnings.simplefilter("error", RuntimeWarning)
    end = time.monotonic() + arguments.seconds
    with tempfile.TemporaryDirectory() as folder:
        while time.monotonic() < end:
            data, count, start = damage(chance.choice(originals), originals, chance), count + 1, time.process_time()
            if chance.random() < 0.03:
                data = damage(chance.choice(writers.WRAPPERS)(data), originals, chance)
            try:
                attempt(data, Path(folder) / "input", chance)
                assert time.process_time() - start < SLOW_SECONDS
            except Exception as error:
                frames = [frame for frame in traceback.extract_tb(error.__traceback__) if "rcpd_jax" in frame.filename]
                place = f"{frames[-1].filename}:{frames[-1].lineno}" if frames else traceback.format_exc()
                if place not in failures:
                    failures.add(place)
                    print(f"Input {count}, {place}: {error!r:.200}\n  {data[:300]!r}", flush=True)
    print(f"{count:,} inputs in {arguments.seconds:g} s, {len(failures)} kinds of failure.")
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
