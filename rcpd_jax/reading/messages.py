"""Putting a user's own text into messages, briefly and harmlessly."""

import contextlib
import difflib
import re
import shlex
from collections.abc import Iterable, Iterator

from rcpd_jax.errors import InputError

LONGEST_QUOTE = 80
MOST_NAMES = 10
_UNPRINTABLE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: object) -> str:
    r"""Text with its terminal escapes and other control characters spelled out. Line feeds stay.

    >>> print(printable("\x1b[2Jcafé"))
    \x1b[2Jcafé
    """
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def shortened(text: object, length: int = LONGEST_QUOTE) -> str:
    shown = printable(str(text)[: length + 1]).replace("\n", " ")
    return shown if len(shown) <= length else shown[: length - 1] + "…"


def quoted(text: object) -> str:
    return f"'{shortened(text)}'"


def argument(text: str) -> str:
    """Text as it can be pasted into a shell."""
    return text if re.fullmatch(r"[\w=,./:@%+-]+", text) else shlex.quote(text)


def listed(names: Iterable[object]) -> str:
    """The first few names, and how many more there are."""
    every = list(names)
    more = f" and {len(every) - MOST_NAMES:,} more" if len(every) > MOST_NAMES else ""
    return ", ".join(shortened(name, 40) for name in every[:MOST_NAMES]) + more


def unknown(kind: str, name: object, choices: Iterable[str]) -> str:
    """Words for a name that is not among `choices`, with the nearest."""
    known = [choice[:LONGEST_QUOTE] for choice in choices]
    nearest = difflib.get_close_matches(str(name).lower()[:LONGEST_QUOTE], known[:1000], n=1, cutoff=0.5)
    hint = f" Did you mean {quoted(nearest[0])}?" if nearest else ""
    return f"Unknown {kind} {quoted(name)}.{hint} Choices: {listed(known) or 'none'}."


class Notes(list[str]):
    """What the reader assumed or dropped."""

    def once(self, kind: str, details: str = "") -> None:
        if not any(note.startswith(kind) for note in self):
            self.append(kind + details)


@contextlib.contextmanager
def reporting_damage(message: str) -> Iterator[None]:
    """Say this in place of whatever a library raises on a damaged file."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception:
        raise InputError(message) from None


@contextlib.contextmanager
def naming(source: object) -> Iterator[None]:
    """Put the name of the file in front of the errors raised within."""
    try:
        yield
    except InputError as error:
        raise InputError(printable(f"{source}: {error}")) from None
