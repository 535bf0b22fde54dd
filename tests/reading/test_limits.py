import gzip
import os
import subprocess
import sys

import pytest

import rcpd_jax as rcpd
from rcpd_jax.reading.formats import packed
from rcpd_jax.storage.archive import refuse_to_replace
from tests.reading.writers import zipped


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1.5," * 10**6, "1,048,576 characters"),
        ("1\n" * 500 + "1," * 10**6, "1,048,576 characters"),
        (("1.5," * 20_000 + "\n") * 3, "2,000 columns"),
        ("1 " * 20_000, "2,000 columns"),
        ("".join(f'{{"key{n}": 1}}\n' for n in range(2_100)), "2,000 columns"),
        ("[" * 10**5, "32 levels"),
        ("[" * 33 + "1" + "]" * 33, "32 levels"),
        (('{"a":' * 33 + "1" + "}" * 33 + "\n") * 2, "32 levels"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"1")))), "more than 3 times"),
    ],
    ids=range(9),
)
def test_past_a_limit(read, content, message):
    with pytest.raises(rcpd.InputError, match=message):
        read(content)


@pytest.mark.parametrize("pack", [gzip.compress, zipped])
def test_the_limit_on_unpacked_size(read, monkeypatch, pack):
    monkeypatch.setattr(packed, "MAX_BYTES", 2**20)
    with pytest.raises(rcpd.InputError, match="Unpacked, it is over the limit of 1 MiB"):
        read(pack(b"1\n" * 2**20))


def test_the_limit_on_series(save):
    with pytest.raises(rcpd.InputError, match="limit of 1,000"):
        rcpd.read_many(save("host,x\n" + "".join(f"h{n},1.5\n" for n in range(1001))), "host")


@pytest.mark.parametrize("column", [None, "y" * 5000])
def test_messages_are_short_and_harmless(read, column):
    header = ",".join(f"\x1b[2J{'x' * 500}{n}" for n in range(100))
    with pytest.raises(rcpd.InputError, match="and 90 more") as error:
        read(header + ("\n" + ",".join(["1.5"] * 100)) * 2, column)
    assert len(str(error.value)) < 900
    assert "\x1b" not in str(error.value)


def test_reading_a_csv_imports_nothing_heavy(save):
    program = (
        "import sys; from rcpd_jax.reading.series import read_series; read_series(sys.argv[1]); "
        "print(*{'jax', 'pandas', 'openpyxl', 'pyarrow', 'charset_normalizer'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program, save("14 Mar 2024,5\n")]).strip() == b""


def test_an_output_that_cannot_be_written_is_refused_before_the_work(save, tmp_path, monkeypatch):
    for path, why in [
        (save("") / "out", "not a folder"),
        (tmp_path, "is a folder"),
        (tmp_path / ("x" * 300), "too long"),
    ]:
        with pytest.raises(rcpd.InputError, match=f"Can't write .*{why}.*another place"):
            refuse_to_replace(path, overwrite=True)
    monkeypatch.setattr(os, "access", lambda *_: False)
    with pytest.raises(rcpd.InputError, match="may not be written"):
        refuse_to_replace(tmp_path / "new" / "out", overwrite=False)


def test_fit_shows_terminal_escapes_without_sending_them(cli, tmp_path):
    rows = "".join(f"2024-01-{day:02},{5.5 + 3 * (day > 14)}\n" for day in range(1, 29))
    (tmp_path / "a\x1b[2J.csv").write_text("date,\x1b[31mx\n" + rows)
    for arguments, wanted in [(["--segments", 2], 0), (["--segments", 2], 2), (["--segments", 99, "--overwrite"], 2)]:
        status, out, err = cli("fit", "a\x1b[2J.csv", "--out", "b\x1b[1m.toml", *arguments)
        assert (status, "\x1b" in out + err, "\\x1b" in err) == (wanted, False, True)
