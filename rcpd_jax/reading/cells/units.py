"""Units that convert into each other."""

import re
import unicodedata

import numpy as np

from rcpd_jax.errors import InputError
from rcpd_jax.reading.messages import Notes, quoted, shortened

_SECONDS = {
    1e-9: "ns nsec",
    1e-6: "μs us μsec usec",
    1e-3: "ms msec msecs мс",
    1.0: "s sec secs second seconds с",
    60.0: "m min mins minute minutes",
    3600.0: "h hr hrs hour hours",
    86400.0: "d day days",
}
# Without "min" and single letters, which often mean other things in a heading.
_IN_HEADINGS = ("ns", "μs", "µs", "us", "ms", "sec", "secs", "seconds")
_DECIMAL = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12, "P": 1e15}
_BINARY = {f"{prefix}i": 1024.0**power for power, prefix in enumerate("KMGTP", 1)}
_SMALL = {"n": 1e-9, "μ": 1e-6, "u": 1e-6, "m": 1e-3}


def _prefixed(prefixes: dict[str, float], **bases: float) -> dict[str, float]:
    return {prefix + base: factor * size for prefix, factor in prefixes.items() for base, size in bases.items()}


BYTES = _prefixed(_DECIMAL | _BINARY, B=1) | _BINARY | {"byte": 1.0, "bytes": 1.0}
_FAMILIES = [
    {name: size for size, names in _SECONDS.items() for name in names.split()},
    BYTES,
    _prefixed(_DECIMAL | _BINARY, **{"B/s": 8, "Bps": 8, "bps": 1, "b/s": 1, "bit/s": 1, "bits/s": 1, "bits/sec": 1}),
    *(_prefixed(_DECIMAL | _SMALL, **{base: 1}) for base in ("Hz", "W", "Wh", "V", "A", "J", "Pa", "g")),
    {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "km": 1e3},
]


def factor(unit: str, target: str) -> float | None:
    """How many of `target` make one `unit`, or None if they measure different things.

    >>> factor("GiB", "MiB"), factor("ops/ms", "ops/s"), factor("s", "MiB")
    (1024.0, 1000.0, None)
    """
    if unit == target:
        return 1.0
    if found := next((sizes[unit] / sizes[target] for sizes in _FAMILIES if unit in sizes and target in sizes), None):
        return found
    (own, slash, per), (wanted, other_slash, wanted_per) = unit.partition("/"), target.partition("/")
    above, below = (factor(own, wanted), factor(per, wanted_per)) if slash and other_slash else (None, None)
    return above / below if above and below else None


def in_first_unit(values: np.ndarray, units: list[str], notes: Notes) -> tuple[np.ndarray, str]:
    """Values that each have a unit beside them, such as ns/op, in the unit of the first."""
    first, factors = units[0], {units[0]: 1.0}
    for unit in set(units) - {first}:
        if not (found := factor(unit, first)):
            raise InputError(
                f"Its values are in both {quoted(first)} and {quoted(unit)}. Take each apart with --by name,unit."
            )
        factors[unit] = found
        notes.once("Converted the values", f" to {shortened(first)}, the first row's unit.")
    return values * [factors[unit] for unit in units], first


def named_by(heading: str) -> str:
    """The unit of time or of rate with which a column's heading ends, or "" if it has none.

    >>> [named_by(heading) for heading in ("parse_ms", "Speed (ops/s)", "ops per second", "rate_min")]
    ['ms', 'ops/s', 'ops/second', '']
    """
    last = re.split(r"[\s_.(\[]", re.sub(r"[\s_]per[\s_]", "/", heading.lower().rstrip(")] ")))[-1]
    return last if last in _IN_HEADINGS or worse_way(last) == "decrease" else ""


def worse_way(unit: str) -> str | None:
    """Which way is a regression: "decrease" for a rate, "increase" for a time, or None if the unit doesn't say."""
    own, _, per = unit.lower().replace(" per ", "/").partition("/")
    if factor(per, "s") or (own in ("hz", "ops", "rps", "qps", "fps", "iops") and not per) or own.endswith("bps"):
        return "decrease"
    return "increase" if factor(unicodedata.normalize("NFKC", own), "s") else None
