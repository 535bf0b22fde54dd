"""Large buffers inside states, and the ways to select and reset states without copying them.

`where(flag, new, old)` over a state, or taking one arm's state out of a stack, would copy each buffer
at every step. The functions here pass a `Tape` through whole and touch only the small leaves. That
is sound because a state's counters say which slots are live, and a step writes only to a dead one.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

from rcpd_jax.runtime import loops

T = TypeVar("T")
CHUNK = 128


class Tape(NamedTuple):
    """A view of `data[row]`. `row` is empty unless the tape is one of a stack."""

    data: Array
    row: tuple[Array, ...] = ()

    def read(self, *index: Any) -> Array:
        return self.data.at[(*self.row, *index)].get(mode="clip", wrap_negative_indices=False)

    def write(self, value: Array, *index: Any) -> "Tape":
        slot = self.data.at[(*self.row, *index)]
        return Tape(slot.set(value, mode="clip", wrap_negative_indices=False), self.row)


def is_tape(node: Any) -> bool:
    return isinstance(node, Tape)


def _map(on_leaf: Callable[..., Any], on_tape: Callable[..., Tape], *trees: Any) -> Any:
    return jax.tree.map(lambda *xs: (on_tape if is_tape(xs[0]) else on_leaf)(*xs), *trees, is_leaf=is_tape)


def select_state(flag: Array, other: T, state: T) -> T:
    """`other` if `flag`, else `state`, but the tapes always come from `state`, and so does a part that is None.

    So `other` must count no slot as live that `state` has changed. The state of one step ago qualifies, and so does
    a fresh one. An older one doesn't.
    """

    def chosen(own: Any, its: Any) -> Any:
        return own if own is None or is_tape(own) else jnp.where(flag, its, own)

    return jax.tree.map(chosen, state, other, is_leaf=lambda node: node is None or is_tape(node))


def repeat(state: T, rows: int) -> T:
    """A stack of `rows` copies of a state."""
    return jax.tree.map(lambda leaf: jnp.broadcast_to(leaf, (rows, *jnp.shape(leaf))), state)


def take_row(states: T, row: Array) -> T:
    """One state of a stack."""
    return _map(
        lambda leaf: lax.dynamic_index_in_dim(leaf, row, keepdims=False, allow_negative_indices=False),
        lambda tape: Tape(tape.data, (*tape.row, row)),
        states,
    )


def put_row(states: T, row: Array, state: T) -> T:
    """Put back a state that `take_row` gave."""

    def put(leaves: Array, leaf: Array) -> Array:
        chosen = lax.broadcasted_iota(jnp.int32, leaves.shape, 0) == row
        return jnp.where(chosen, jnp.asarray(leaf)[None], leaves)

    return _map(put, lambda old, new: Tape(new.data, old.row), states, state)


class DoubleBuffer(NamedTuple):
    """A large array that each step replaces. Two slots take turns, so the last step's array stays as it was."""

    tape: Tape
    turn: Array

    @classmethod
    def zeros(cls, *shape: int) -> "DoubleBuffer":
        return cls(Tape(jnp.zeros((2, *shape))), jnp.int32(0))

    def read(self, *index: Any) -> Array:
        return self.tape.read(self.turn, *index)

    def replaced(self, values: Array) -> "DoubleBuffer":
        return DoubleBuffer(self.tape.write(values, 1 - self.turn), 1 - self.turn)


def rewritten_bytes(init: Callable[[], Any]) -> int:
    """The size of the tables in the state that `init` would return."""
    nodes = jax.tree.leaves(jax.eval_shape(init), is_leaf=lambda node: isinstance(node, DoubleBuffer))
    return sum(node.tape.data.size * node.tape.data.dtype.itemsize for node in nodes if isinstance(node, DoubleBuffer))


class History(NamedTuple):
    """The latest samples of a stream, in a ring that forgets the oldest when it is full."""

    tape: Tape
    head: Array  # the spare slot, which the next sample takes
    size: Array

    @classmethod
    def empty(cls, capacity: int, dtype: Any = float) -> "History":
        return cls(Tape(jnp.zeros(capacity + 1, dtype)), jnp.int32(0), jnp.int32(0))

    @property
    def capacity(self) -> int:
        return self.tape.data.shape[-1] - 1

    def push(self, x: Array) -> "History":
        x = jnp.where(jnp.isfinite(x), x, 0)  # a skipped sample must leave no trace
        head = jnp.where(self.head == self.capacity, 0, self.head + 1)
        return History(self.tape.write(x, self.head), head, jnp.minimum(self.size + 1, self.capacity))

    def push_until_full(self, x: Array) -> "History":
        """`push`, except that a full history stays as it is."""
        count = jnp.minimum(self.size + 1, self.capacity)
        return History(self.tape.write(x, self.head), count, count)

    def back(self, age: Array | int) -> Array:
        """The sample `age` steps ago, where 1 is the latest."""
        slot = self.head - age
        return self.tape.read(jnp.where(slot < 0, slot + self.capacity + 1, slot))

    def fold(
        self, f: Callable[[T, Array, Array], T], start: T, done: Callable[[T], Array] | None = None, length: int = CHUNK
    ) -> T:
        """Fold `f(carry, samples, positions)` over the samples, oldest first, `length` at a time.

        The cost follows `size` and not the capacity. Positions from `size` on are padding, which
        `f` must mask. It ends early once `done(carry)`.
        """

        def visit(loop: tuple[Array, T]) -> tuple[Array, T]:
            positions = loop[0] + jnp.arange(length, dtype=jnp.int32)
            return loop[0] + length, f(loop[1], self.back(self.size - positions), positions)

        def unfinished(loop: tuple[Array, T]) -> Array:
            return (loop[0] < self.size) if done is None else (loop[0] < self.size) & ~done(loop[1])

        return loops.while_loop(unfinished, visit, (jnp.int32(0), start))[1]
