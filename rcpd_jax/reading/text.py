"""Turning a user's bytes into text, whatever program saved them."""

import codecs
import re
from pathlib import Path

import charset_normalizer

from rcpd_jax.numerics.checks import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTAINERS = {
    b"PK\x03\x04": "a spreadsheet or a zip archive. Save it as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save it as CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "mac_roman", "cp850"]
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
PROBE = 2**16


def read_bytes(path: Path, limit: int, fix: str = "") -> bytes:
    """A file's content, refused unread if it is over `limit` bytes."""
    try:
        if path.stat().st_size <= limit:
            with path.open("rb") as file:
                if len(data := file.read(limit + 1)) <= limit:  # a pipe reports no size
                    return data
    except OSError as error:
        raise InputError(f"Can't read {path}: {error.strerror}. Check the path.") from None
    raise InputError(f"{path} is over the limit of {limit // 2**20} MiB. {fix}".strip())


def find_encoding(data: bytes, encoding: str | None = None, *, whole: bool = True) -> tuple[str, bool]:
    """The encoding of `data`, and whether it is a guess. Raises for binary data."""
    for magic, what in _CONTAINERS.items():
        if data.startswith(magic):
            raise InputError(f"It is not text but {what}.")
    guessed = False
    if encoding is None:
        encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _wide(data[:PROBE])
    if encoding is None:
        guessed = not _decodes(data, "utf-8", whole)
        encoding = _code_page(data) if guessed else "utf-8"
    try:
        head = data[:PROBE].decode(encoding, errors="ignore") if data else ""
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Give --encoding a name such as utf-8 or cp1252.") from None
    if len(_CONTROL.findall(head)) > len(head) / 100:
        raise InputError("It is binary, not text. Give a text file such as CSV.")
    if not _decodes(data, encoding, whole):
        raise InputError(f"It is not valid {encoding} text. Save it as UTF-8, or name its encoding with --encoding.")
    return encoding, guessed


def _wide(head: bytes) -> str | None:
    """UTF-16 without a byte-order mark shows as a zero in every other byte."""
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decodes(data: bytes, encoding: str, whole: bool) -> bool:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for start in range(0, len(data), 2**20):
            decoder.decode(data[start : start + 2**20])
        decoder.decode(b"", final=whole)
    except UnicodeError:
        return False
    return True


def _code_page(data: bytes) -> str:
    """Western text has its accents one or two at a time. Longer runs are another script, and worth a guess."""
    head = data[:PROBE]
    if not re.search(rb"[\x80-\xff]{3}", head) and _decodes(data, "cp1252", True):
        return "cp1252"
    lines = b"\n".join(line for line in head.splitlines() if not line.isascii())
    guesses = charset_normalizer.from_bytes(lines, cp_isolation=_CODE_PAGES)
    return next((guess.encoding for guess in guesses if _decodes(data, guess.encoding, True)), "latin-1")
