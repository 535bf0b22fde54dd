"""Frozen pytrees for settings, and the few tree operations that the package needs."""

import dataclasses
import functools
import time
import weakref
from collections.abc import Callable, Sequence
from typing import Annotated, Any, Self, TypeAlias, TypeVar, cast, dataclass_transform, get_args

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.experimental import multihost_utils

from rcpd_jax.runtime import checks

Scalar: TypeAlias = float | Array
T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])

# A field of a `Frozen` class that has one of these types gets its check, after `__post_init__`.
Positive: TypeAlias = Annotated[Scalar, checks.positive]
NonNegative: TypeAlias = Annotated[Scalar, checks.non_negative]
Probability: TypeAlias = Annotated[Scalar, checks.probability]
Fraction: TypeAlias = Annotated[Scalar, checks.fraction]
PositiveFraction: TypeAlias = Annotated[Scalar, checks.positive_fraction]
Size: TypeAlias = Annotated[int, checks.whole]
_CHECKED: tuple[Any, ...] = (Positive, NonNegative, Probability, Fraction, PositiveFraction, Size)


def static(*, default: Any = dataclasses.MISSING) -> Any:
    """Declare a setting of your `Policy`, `Detector` or other `Frozen` class as one that sets a shape or chooses code.

    JAX then never traces it, and compiles again for each of its values.

    Args:
      default: the setting's default value, if it has one.

    Returns:
      A dataclass field, to give as the setting's value in the body of the class.
    """
    return dataclasses.field(default=default, metadata={"static": True})


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(static,))
class Frozen:
    """Base class that makes each subclass a frozen dataclass and a pytree.

    `__post_init__` runs when a caller builds the object, and not when JAX rebuilds it around tracers.

    >>> class Greedy(Frozen):
    ...     n_arms: int = static()
    ...     rate: float = 0.1
    >>> jax.tree.leaves(Greedy(3).replace(rate=0.5))
    [0.5]
    """

    __slots__ = ("__dict__", "__weakref__", "_stacked")  # see `known_stack`. As a slot, it stays out of `vars`

    def __init_subclass__(cls) -> None:
        fields = dataclasses.fields(dataclasses.dataclass(frozen=True, eq=False)(cls))  # type: ignore[arg-type]
        fixed = [field.name for field in fields if field.metadata.get("static")]
        leaves = [field.name for field in fields if not field.metadata.get("static")]
        in_order = dict.fromkeys(field.name for field in fields)  # saved settings are compared in this order
        checked = {field.name: get_args(field.type)[1] for field in fields if field.type in _CHECKED}
        set_fields = cls.__init__

        @functools.wraps(set_fields)
        def init(node: Any, *arguments: Any, **settings: Any) -> None:
            set_fields(node, *arguments, **settings)
            for name, check in checked.items():
                check(**{name: getattr(node, name)})
            note_stack(node, False)

        def flatten(node: Any) -> tuple[list[Any], tuple[Any, ...]]:
            children = [(jax.tree_util.GetAttrKey(name), getattr(node, name)) for name in leaves]
            return children, tuple(getattr(node, name) for name in fixed)

        def unflatten(values: tuple[Any, ...], children: Any) -> Any:
            node = object.__new__(cls)
            node.__dict__.update(in_order)
            node.__dict__.update(zip(fixed + leaves, (*values, *children), strict=True))
            return node

        cls.__init__ = init  # type: ignore[method-assign, assignment]
        jax.tree_util.register_pytree_with_keys(cls, flatten, unflatten)

    def replace(self, **changes: Any) -> Self:
        """Change some fields. The result is checked like a new object.

        Args:
          changes: the new values, by name.

        Returns:
          A copy. The original stays as it is.
        """
        return note_stack(dataclasses.replace(self, **changes), known_stack(self))  # type: ignore[type-var]

    def __setstate__(self, state: Any) -> None:
        """For `pickle` and `copy`, which can't set a slot of a frozen object by themselves."""
        for part in state if isinstance(state, tuple) else (state,):
            for name, value in (part or {}).items():
                object.__setattr__(self, name, value)

    def _set(self, **values: Any) -> None:
        """Normalise fields from `__post_init__`."""
        self.__dict__.update(values)


_STACKED = weakref.WeakValueDictionary[int, Array]()  # the leaves that `stack` made, by their id


def note_stack(tree: T, stacked: bool | None) -> T:
    """Record on a `Frozen` object itself whether it is a stack. JAX's copies of it don't inherit that."""
    if isinstance(tree, Frozen):
        object.__setattr__(tree, "_stacked", stacked)
    return tree


def known_stack(tree: Any) -> bool | None:
    """Whether a pytree holds several objects, and not one with a setting for each arm. None if that isn't known.

    An object that JAX has rebuilt, in `jit`, `vmap` or `tree.map`, has no record of how it was made.
    """
    leaves = jax.tree.leaves(tree)
    if not leaves or not all(getattr(leaf, "ndim", 0) for leaf in leaves) or len({len(leaf) for leaf in leaves}) > 1:
        return False
    if isinstance(tree, Frozen):
        return getattr(tree, "_stacked", None)
    return all(_STACKED.get(id(leaf)) is leaf for leaf in leaves)


def compiled(function: F) -> F:
    """`jax.jit` that keeps the signature, so that a call from plain Python is traced only once.

    On `init` it also gives each leaf a buffer of its own, which donation needs, and saves compiling each separately.
    """
    return cast(F, jax.jit(function))


def as_float(value: Any) -> Array:
    """`value` in JAX's default float type: float32, or float64 if the caller switched that on."""
    return jnp.asarray(value, dtype=jnp.result_type(float))


def as_arm(value: Any) -> Array:
    """`value` as an int32, or -1 where the cast would make an arm of it: NaN, -0.5 or 2**32."""
    value = jnp.asarray(value)
    arm = value.astype(jnp.int32)
    return jnp.where(arm.astype(value.dtype) == jnp.floor(value), arm, -1)


def stack(items: Sequence[T]) -> T:
    """Join environments, policies or detectors into one pytree with a leading axis, for `vmap` or `simulate`.

    Args:
      items: objects of one class, which may differ in their numbers but not in shapes or static settings.

    Returns:
      An object of that class, each of whose numbers has a row for each item.

    >>> from rcpd_jax import Gaussian
    >>> stack([Gaussian(1.0), Gaussian(2.0)]).scale.tolist()
    [1.0, 2.0]
    """
    if not items:
        raise checks.InputError("There is nothing to stack: give at least one item.")
    if len({layout(item) for item in items}) > 1:
        raise checks.InputError(
            "Stacked items may differ only in their numbers, but these differ in class, shape or a static setting, "
            "such as the horizon, the number of arms or of changes, or the kind of noise. Run them one by one."
        )
    join: Any = jnp.array if is_traced(items) else np.array
    stacked = jax.tree.map(lambda *leaves: jnp.asarray(join(leaves)), *items)
    _STACKED.update({id(leaf): leaf for leaf in jax.tree.leaves(stacked)})
    return note_stack(stacked, True)


def layout(tree: Any) -> tuple[Any, ...]:
    """What two pytrees must share to be stacked."""
    leaves, structure = jax.tree.flatten(tree)
    return structure, tuple(np.shape(leaf) for leaf in leaves)


def is_traced(tree: Any) -> bool:
    """Whether any leaf is a tracer of `jit`, `vmap` or `grad`."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


def state_bytes(init: Callable[[], Any]) -> int:
    """The size of what `init` would return, found without building it."""
    shapes = jax.tree.leaves(jax.eval_shape(init))
    return sum(int(np.prod(leaf.shape, dtype=object)) * leaf.dtype.itemsize for leaf in shapes)


def padded_size(size: int) -> int:
    """The next power of two. Padding to it lets one compiled program serve many inputs."""
    return 1 << max(size - 1, 0).bit_length()


def is_key(leaf: Any) -> bool:
    """Whether a leaf is a typed random key."""
    return isinstance(leaf, Array) and jnp.issubdtype(leaf.dtype, jax.dtypes.prng_key)


def as_key(key: Any) -> Array:
    """`typed_key`, of the kind that gives each lane of a `vmap` its own numbers. Others draw from the first lane's."""
    if str(jax.random.key_impl(key := typed_key(key))) == "threefry2x32":
        return key
    return jax.random.wrap_key_data(jax.random.bits(key, (2,), jnp.uint32), impl="threefry2x32")


def typed_key(key: Any) -> Array:
    """A typed key from a typed key, a raw one or a seed."""
    if isinstance(key, int | np.integer):
        checks.require("The seed", key, lambda seed: (seed >= 0) & (seed < 2**32), f"from 0 to {2**32 - 1}")
        return jax.random.key(np.uint32(key))
    return key if is_key(key) else jax.random.wrap_key_data(key)


def fetch(array: Any) -> Any:
    """An array on the host, gathered from other hosts if need be. Unlike a blocking wait, it lets Ctrl-C through."""
    pause = 1e-4
    while not array.is_ready():
        time.sleep(pause := min(1.2 * pause, 0.005))
    return np.asarray(array) if array.is_fully_addressable else multihost_utils.process_allgather(array, tiled=True)
