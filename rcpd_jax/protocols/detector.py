"""The detector protocol."""

from typing import Any, NamedTuple, Protocol

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from rcpd_jax.numerics.estimators import is_coarse, median_level
from rcpd_jax.runtime import checks, loops
from rcpd_jax.runtime.pytree import Frozen, as_float, compiled, is_traced
from rcpd_jax.runtime.tape import select_state


class DetectorInfo(NamedTuple):
    """What one step of a detector reports.

    Attributes:
      alarm: whether this sample raised an alarm.
      skipped: whether the sample was NaN or infinite, and so left the state as it was.
      since_change: at an alarm, about how many samples have come since the change, this one included. Otherwise 0.
    """

    alarm: Array
    skipped: Array
    since_change: Array


class AnyDetector(Protocol):
    """See `Detector`. Any pytree with these methods will do, if the second result of `step` has an `alarm`."""

    def init(self) -> Any: ...

    def step(self, state: Any, x: Array) -> tuple[Any, Any]: ...


class Detector(Frozen):
    """Base class of streaming detectors. You call `init` and `step`, and a subclass defines `init` and `advance`.

    >>> from rcpd_jax import CatoniFCS
    >>> detector = CatoniFCS(v=1.0, horizon=200)
    >>> state, infos = lax.scan(detector.step, detector.init(), jnp.repeat(jnp.array([0.0, 3.0]), 100))
    >>> print(infos.alarm.argmax())
    107
    """

    def init(self) -> Any:
        """Start a stream.

        Returns:
          The state before any sample, as a pytree.
        """
        raise NotImplementedError

    def advance(self, state: Any, x: Array) -> tuple[Any, Array, Array]:
        """The part of `step` that a subclass defines. Its result is dropped if x is NaN.

        Args:
          state: the state before the sample.
          x: the sample.

        Returns:
          The next state, whether to alarm, and how many samples ago the change seems to have begun.
        """
        raise NotImplementedError

    def restart(self, state: Any, alarm: Array, since_change: Array) -> Any:
        """What `step` does after `advance`. By default an alarm forgets everything.

        Args:
          state: the state that `advance` gave.
          alarm: whether it alarmed.
          since_change: its guess at the samples since the change.

        Returns:
          The state to go on from.
        """
        return select_state(alarm, self.init(), state)

    @compiled
    def step(self, state: Any, x: ArrayLike) -> tuple[Any, DetectorInfo]:
        """Take one sample. The state restarts after an alarm.

        `jax.grad` through it gives 0, with no warning, so that a detector can sit inside a training loop. For
        gradients of detection itself, use `smooth_delay`, `detection_margin` or `regret_gradient`.

        Args:
          state: from `init`, or from the last step.
          x: one number. One that is not finite is skipped. Subtract any level over about 10⁶ times the noise, which
            float32 would swallow.

        Returns:
          The next state, and a `DetectorInfo`.
        """
        x = lax.stop_gradient(as_float(x))
        if x.ndim:
            raise checks.InputError(f"step takes one sample, not shape {x.shape}. Use lax.scan or jax.vmap for more.")
        skipped = ~jnp.isfinite(x)
        advanced, alarm, since_change = self.advance(state, jnp.where(skipped, jnp.nan, x))
        alarm &= ~skipped
        since_change = jnp.where(alarm, since_change, 0).astype(jnp.int32)
        state = self.restart(select_state(skipped, state, advanced), alarm, since_change)
        return state, DetectorInfo(alarm, skipped, since_change)

    def first_alarm(self, xs: Array) -> Array:
        """Override this where having all the samples at hand allows something faster."""
        return _scan_for_alarm(self, xs)

    def centre(self, xs: np.ndarray) -> np.ndarray:
        """Shift float64 samples towards 0 before they are rounded. Override it if the level matters."""
        return xs - median_level(xs)


@compiled
def _scan_for_alarm(detector: AnyDetector, xs: Array) -> Array:
    alarms = loops.scan(detector.step, detector.init(), xs)[1].alarm
    return jnp.where(alarms.any(), alarms.argmax(), -1).astype(jnp.int32)


def first_alarm(detector: AnyDetector, xs: ArrayLike) -> Array:
    """When a detector first alarms on a whole stream. For `CatoniFCS` this is faster than a scan of `step`.

    Args:
      detector: any detector.
      xs: one stream. Use `vmap` for many.

    Returns:
      The index at which `detector.step` would first alarm, or -1 if it never would.
    """
    if not isinstance(detector, Detector):
        checks.component("detector", detector, "init", "step")
    if not len(xs := as_stream(detector, xs)):
        return jnp.int32(-1)
    if not is_traced(xs) and is_coarse(np.asarray(xs, float)):
        checks.warn("The samples are so far from 0 that float32 has lost their noise. Give them as a NumPy array.")
    return detector.first_alarm(xs) if isinstance(detector, Detector) else _scan_for_alarm(detector, xs)


def as_stream(detector: AnyDetector, xs: ArrayLike) -> Array:
    """One stream as JAX's floats. Samples from outside JAX are first centred, if the detector allows it."""
    if isinstance(detector, Detector) and not isinstance(xs, Array) and not is_traced(xs):
        xs = detector.centre(np.asarray(xs, float))
    if (xs := as_float(xs)).ndim != 1:
        raise checks.InputError(f"xs must be one stream, not shape {xs.shape}. Use jax.vmap for many.")
    return xs
