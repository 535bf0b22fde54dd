"""Checks on settings. Each passes over tracers whose values can't be seen."""

import contextlib
import contextvars
import difflib
import inspect
import numbers
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_batching import custom_vmap

from rcpd_jax.errors import InputError as InputError
from rcpd_jax.errors import SettingsWarning as SettingsWarning

MAX_HORIZON = 10**9  # time is counted in int32
MOST_NAMES = 10  # that a message lists
_batches_too = contextvars.ContextVar("batches_too", default=False)


def _brief(value: Any) -> str:
    """A value as a message quotes it, in at most 80 characters."""
    text = repr(value)
    return text if len(text) <= 80 else text[:79] + "…"


def concrete(value: Any) -> Any:
    """The number behind a tracer of `grad`, which outside `jit` and `vmap` is known. Anything else stays as it is."""
    known = value.to_concrete_value() if isinstance(value, jax.core.Tracer) else None
    return value if known is None else known


def require(name: str, value: Any, holds: Callable[[np.ndarray], Any], expected: str) -> None:
    """Raise unless every number in `value` is finite and satisfies `holds`."""
    value = concrete(value)
    if any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(value)):
        if _batches_too.get():
            _require_of_batch(name, jnp.asarray(value), holds, expected)
        return
    try:
        values = np.asarray(value)
    except ValueError:
        values = np.asarray(None)
    if values.dtype.kind not in "iuf":
        raise InputError(f"{name} must be {expected}, not {_brief(value)}.")
    bad = ~(np.isfinite(values) & holds(values))
    if bad.any():
        where = f" (at index {', '.join(map(str, np.argwhere(bad)[0]))})" if values.ndim else ""
        raise InputError(f"{name} must be {expected}, not {values[bad].flat[0]:g}{where}.")


@contextlib.contextmanager
def on_batches_too() -> Iterator[None]:
    """Within this block, the checks also see the values behind a `vmap`, unless it is compiled."""
    token = _batches_too.set(True)
    try:
        yield
    finally:
        _batches_too.reset(token)


def _require_of_batch(name: str, tracer: jax.Array, holds: Callable[[np.ndarray], Any], expected: str) -> None:
    @custom_vmap
    def same(value: jax.Array) -> jax.Array:
        return value

    @same.def_vmap
    def check(_: int, batched: list[bool], batch: jax.Array) -> tuple[jax.Array, bool]:
        if not isinstance(batch, jax.core.Tracer):
            values = np.asarray(batch)
            for bad in values[~(np.isfinite(values) & holds(values))][:1]:
                raise InputError(f"{name} must be {expected}, not {bad:g}.")
        return batch, batched[0]

    same(tracer)


def _check_that(holds: Callable[[np.ndarray], Any], expected: str) -> Callable[..., None]:
    """`require` for any number of values, each given under its name."""

    def check(**values: Any) -> None:
        for name, value in values.items():
            require(name, value, holds, expected)

    return check


finite = _check_that(np.isfinite, "a finite number")
positive = _check_that(lambda x: x > 0, "a finite number above 0")
non_negative = _check_that(lambda x: x >= 0, "a finite number, 0 or above")
probability = _check_that(lambda x: (x > 0) & (x < 1), "a probability in (0, 1)")
fraction = _check_that(lambda x: (x >= 0) & (x <= 1), "a number in [0, 1]")
positive_fraction = _check_that(lambda x: (x > 0) & (x <= 1), "in (0, 1]")


def moment_order(epsilon: Any) -> None:
    require("epsilon", epsilon, lambda x: (x > 0) & (x <= 1), "in (0, 1], where 1 means finite variance")


def moment(v: Any, epsilon: Any) -> None:
    """Check the bound E|X − μ|^(1 + epsilon) ≤ v."""
    positive(v=v)
    limits = jnp.finfo(jnp.result_type(float))
    within = f"from {limits.tiny:.0e} to {limits.max:.0e}, which {limits.dtype} can hold (rescale the data)"
    require("v", v, lambda x: (x >= float(limits.tiny)) & (x <= float(limits.max)), within)
    moment_order(epsilon)


def given_v(v: Any, way_out: str) -> Any:
    """v, or 1 with a warning if it was left out."""
    if v is not None:
        return v
    warn(
        "v was left out, so it is 1. Every guarantee needs E|X − mean|^(1 + epsilon) ≤ v, and with other noise the "
        f"results are poor. Give v, which `suggest_moment` estimates from samples, or {way_out}."
    )
    return 1.0


def warn(message: str) -> None:
    """Give a `SettingsWarning` at the line that called the package, even from within JAX's tracing."""
    level, frame = 1, inspect.currentframe()
    while frame and (
        frame.f_globals.get("__name__", "").startswith(("rcpd_jax.", "jax.")) or frame.f_code.co_filename == "<string>"
    ):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, SettingsWarning, stacklevel=level)


def whole(minimum: int = 1, /, **values: Any) -> None:
    """Check sizes, which must be Python or NumPy integers."""
    for name, value in values.items():
        is_integer = isinstance(value, numbers.Integral) and not isinstance(value, bool)
        if not is_integer or not minimum <= value <= MAX_HORIZON:
            raise InputError(f"{name} must be a whole number from {minimum} to {MAX_HORIZON:,}, not {_brief(value)}.")


def one_of(kind: str, name: Any, choices: Iterable[str]) -> None:
    """Raise for an unknown name, and suggest the nearest."""
    choices = list(choices)
    if name in choices:
        return
    nearest = difflib.get_close_matches(str(name).lower(), choices, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    more = f" and {len(choices) - MOST_NAMES} more" if len(choices) > MOST_NAMES else ""
    listed = ", ".join(choices[:MOST_NAMES]) or "none"
    raise InputError(f"Unknown {kind} {_brief(name)}.{hint} Choices: {listed}{more}.")


def component(name: str, value: Any, *methods: str) -> None:
    """Check that a caller's policy, detector or environment has `methods` and is a pytree of numbers."""
    missing = [method for method in methods if not hasattr(value, method)]
    if missing:
        raise InputError(f"{name} must have {', '.join(methods)}, but {_brief(value)} lacks {missing[0]}.")
    for leaf in jax.tree.leaves(value):
        if not isinstance(leaf, numbers.Number | np.ndarray | np.generic | jax.Array):
            raise InputError(
                f"{name} must be a pytree of numbers, but holds a {type(leaf).__name__}. Derive its class "
                "from rcpd_jax.Frozen, and declare the fields that are not numbers with rcpd_jax.static()."
            )


def same_arms(name: str, policy: Any, n_arms: int) -> None:
    if getattr(policy, "n_arms", n_arms) != n_arms:
        raise InputError(f"{name} has {policy.n_arms} arms where {n_arms} are needed. Build it with n_arms={n_arms}.")


def fits_in_memory(what: str, needed: float, fix: str) -> None:
    import psutil

    available = psutil.virtual_memory().available
    if needed > available:
        raise InputError(
            f"{what} needs about {needed / 2**30:,.1f} GiB of memory and {available / 2**30:.1f} GiB is free. {fix}"
        )
