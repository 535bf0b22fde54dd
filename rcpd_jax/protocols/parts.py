"""What the package asks of a schedule, a detector and an engine. The base classes provide it, and more."""

from typing import Any, ClassVar, Protocol

from jax import Array

from rcpd_jax.runtime.pytree import Scalar


class AnySchedule(Protocol):
    """See `Schedule`."""

    ageless: ClassVar[bool]

    def lambdas(self, length: int, v: Scalar, epsilon: Scalar, gamma: Scalar) -> Array: ...

    def thresholds(self, gamma: Scalar) -> Array: ...


class AnyDetector(Protocol):
    """See `Detector`. Any pytree with these methods will do, if the second result of `step` has an `alarm`."""

    def init(self) -> Any: ...

    def step(self, state: Any, x: Array) -> tuple[Any, Any]: ...


class Engine(Protocol):
    """One way to compute a Catoni detector's alarms. The methods are those of `Detector`."""

    def init(self) -> Any: ...

    def advance(self, state: Any, x: Array) -> tuple[Any, Array, Array]: ...

    def first_alarm(self, xs: Array) -> Array: ...
