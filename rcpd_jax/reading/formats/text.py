"""Turning a user's bytes into text, whatever program saved them."""

import codecs
import re
from collections.abc import Sequence
from pathlib import Path

from rcpd_jax.errors import InputError
from rcpd_jax.reading.formats.code_pages import code_pages
from rcpd_jax.reading.messages import printable, quoted

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTAINERS = {
    b"PK\x03\x04": "a spreadsheet or a zip archive. Save it as CSV",
    b"\xd0\xcf\x11\xe0": "an old or locked Excel workbook. Save it as xlsx or CSV",
    b"\xfd7zXZ": "compressed with xz. Unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard. Unpack it first",
    b"BZh91AY": "compressed with bzip2. Unpack it first",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
}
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
        raise InputError(f"Can't read {printable(path)}: {error.strerror}. Check the path.") from None
    raise InputError(f"{printable(path)} is over the limit of {limit // 2**20} MiB. {fix}".strip())


def find_encoding(
    data: bytes, encoding: str | None = None, *, whole: bool = True, expected: Sequence[str] = ()
) -> tuple[str, bool]:
    """The encoding of `data`, and whether it is a guess. Raises for binary data.

    `expected` are words that the text should hold.
    """
    if data[257:262] == b"ustar":
        raise InputError("It is a tar archive. Unpack it, and give one of its files.")
    for magic, what in _CONTAINERS.items():
        if data.startswith(magic):
            raise InputError(f"It is not text but {what}.")
    guessed = False
    if encoding is None:
        encoding = next((name for bom, name in _BOMS if data.startswith(bom)), None) or _wide(data[:PROBE])
    if encoding is None:
        guessed = not _decodes(data, "utf-8", whole)
        pages = code_pages(data[:PROBE], expected) if guessed else ["utf-8"]
        encoding = next((page for page in pages if not guessed or _decodes(data, page, whole)), "latin-1")
    try:
        head = (data[:PROBE] or b" ").decode(encoding, errors="ignore")
    except (LookupError, ValueError):
        fix = "Give --encoding a name such as utf-8 or cp1252."
        raise InputError(f"Unknown encoding {quoted(encoding)}. {fix}") from None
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
