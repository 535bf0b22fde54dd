"""Checks on a user's own policy, which turn the usual mistakes into messages that say what to do."""

from collections.abc import Collection
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from rcpd_jax.errors import InputError
from rcpd_jax.runtime.pytree import is_traced, known_stack
from rcpd_jax.runtime.settings import is_ours


def is_wholly_ours(policy: Any) -> bool:
    """Whether a policy, and each policy or detector inside it, is one of this package's."""
    parts = jax.tree.leaves(policy, is_leaf=lambda node: hasattr(node, "init") and not is_ours(node))
    return not any(hasattr(part, "init") for part in parts)


def is_stack(policy: Any) -> bool | None:
    """Whether a policy is a stack of several. None if it could be that, or one with a setting for each arm."""
    leaves = jax.tree.leaves(policy)
    if is_wholly_ours(policy):  # and none of ours has a setting for each arm
        return bool(leaves) and all(np.ndim(leaf) for leaf in leaves)
    if (known := known_stack(policy)) is not None:
        return known
    as_one, as_stack = (_is_arm(_selected(x, hidden=range(len(leaves)))) for x in (policy, _first_row(policy)))
    return None if as_one and as_stack else as_stack


def _first_row(policies: Any) -> Any:
    return jax.tree.map(lambda leaf: (leaf if is_traced(leaf) else np.asarray(leaf))[0], policies)


def check_policy(policy: Any) -> None:
    """Raise if a policy can't be compiled because of one of its settings, or doesn't select a single integer.

    Any other fault is left to show itself when the policy runs, with its own traceback.
    """
    if is_wholly_ours(policy) or is_traced(policy) or jax.config.values["jax_disable_jit"]:
        return
    if is_stack(policy):
        policy = _first_row(policy)
    paths = [jax.tree_util.keystr(path).lstrip(".") for path, _ in jax.tree.leaves_with_path(policy)]
    arm = _selected(policy, hidden=range(len(paths)))
    if arm is None:
        with jax.disable_jit():  # or `update` would hide every setting
            if _selected(policy, hidden=()) is not None:
                _blame(policy, [path for place, path in enumerate(paths) if _selected(policy, [place]) is None])
    elif not _is_arm(arm):
        raise InputError(
            f"{type(policy).__name__}.select must return one integer, the arm, but returns {arm}. "
            "Use jnp.argmax, or .astype(int)."
        )


def _is_arm(kind: Any) -> bool:
    return getattr(kind, "shape", None) == () and jnp.issubdtype(kind.dtype, jnp.integer)


def _selected(policy: Any, hidden: Collection[int]) -> Any:
    """The type of the arm in one round, with the values of some leaves hidden as `jit` hides them. None if it fails."""
    leaves, structure = jax.tree.flatten(policy)

    def one_round(traced: dict[int, Any]) -> Any:
        player = jax.tree.unflatten(structure, [traced.get(place, leaf) for place, leaf in enumerate(leaves)])
        player.update(state := player.init(), jnp.int32(0), jnp.zeros(()))
        return player.select(state, jax.random.key(0))

    try:
        return jax.eval_shape(one_round, {place: leaves[place] for place in hidden})
    except (TypeError, IndexError, ValueError):  # JAX's errors about tracers are among these
        return None


def _blame(policy: Any, settings: list[str]) -> None:
    if settings:
        raise InputError(
            f"{type(policy).__name__} uses the setting {' and '.join(settings)} for a shape, a slice or a Python `if`, "
            f"but compiled code can't see a setting's value. Declare it as "
            f"`{settings[0].rpartition('.')[2]}: int = rcpd.static(default=...)`."
        )


def check_single(name: str, policy: Any) -> None:
    """`check_policy`, where there is room for only one policy."""
    if is_stack(policy):
        raise InputError(f"{name} is a stack of policies, which only `simulate` takes. Give one of them.")
    check_policy(policy)


def stray_arm(policy: Any, arm: int, n_arms: int, when: str = "") -> InputError:
    """The error for a selected arm that doesn't exist."""
    return InputError(
        f"{type(policy).__name__}.select returned the arm {arm}{when}, which is out of range. "
        f"Return an arm from 0 to {n_arms - 1}."
    )
