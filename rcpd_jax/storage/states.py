"""Saving a policy or a detector with its state and random key."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from rcpd_jax import legacy
from rcpd_jax.errors import InputError
from rcpd_jax.runtime.pytree import is_key, known_stack, typed_key
from rcpd_jax.runtime.settings import is_ours
from rcpd_jax.storage.archive import PathLike, damaged, load_archive, save_archive
from rcpd_jax.storage.description import classes_in, describe, rebuild

FORMAT = 5


class SavedState(NamedTuple):
    component: Any  # the policy or the detector
    state: Any
    key: Any
    extras: dict[str, Any]


def leaves_by_path(state: Any) -> dict[str, Any]:
    """A state's arrays, under the names that they have in a file."""
    leaves = jax.tree.leaves_with_path(state)
    return {f"state/{jax.tree_util.keystr(path)}": jax.random.key_data(x) if is_key(x) else x for path, x in leaves}


def save_state(
    path: PathLike, component: Any, state: Any, key: Any = None, *, extras: Any = None, overwrite: bool = False
) -> None:
    """Save a policy or a detector with its state, for `load_state`. The file is replaced whole or not at all.

    Args:
      path: the .npz file to write.
      component: the policy or the detector.
      state: its state, which may have leading axes from `vmap`.
      key: a JAX random key to keep with it, or an array of keys.
      extras: a dict of anything that JSON can hold.
      overwrite: whether to replace a file that exists.
    """
    if is_ours(component) and known_stack(component):
        raise InputError("This is a stack of components, which a file can't hold. Save each with its own state.")
    arrays: dict[str, Any] = {}
    header = {"component": describe(component, arrays), "extras": extras or {}}
    arrays |= {name: np.asarray(leaf) for name, leaf in leaves_by_path(state).items()}
    if key is not None:
        header["key_kind"] = str(jax.random.key_impl(typed_key(key)))
        arrays["key"] = np.asarray(jax.random.key_data(typed_key(key)))
    save_archive(path, "state", FORMAT, header, arrays, overwrite)


def load_state(path: PathLike, like: Any = None) -> SavedState:
    """Read what `save_state` saved.

    Args:
      path: the file.
      like: the policy or detector, if it doesn't derive from `Frozen` and so can't be rebuilt from the file. It takes
        the saved one's place, with its own settings. But if it comes from a name that meant another policy when the
        file was saved, the saved policy is returned.

    Returns:
      A named tuple of the `component`, which is the policy or the detector, its `state`, the `key` and the `extras`.
    """
    header, arrays = load_archive(path, "state", FORMAT)
    try:
        if old := header["format"] < FORMAT:
            header, arrays, like = legacy.migrated_state(header, arrays, like)
        doubtful = like is not None and (old or classes_in(header["component"]) != classes_in(describe(like, {})))
        as_saved = like is None or (doubtful and legacy.is_superseded(header, like))
        component = rebuild(header["component"], arrays) if as_saved else like
        if not leaves_by_path(component.init()).keys() <= arrays.keys():
            component = legacy.with_former_engines(component)
        key = jax.random.wrap_key_data(jnp.asarray(arrays["key"]), impl=header["key_kind"]) if "key" in arrays else None
        fresh, extras = component.init(), header["extras"]
    except (KeyError, TypeError, AttributeError):
        raise damaged(path, "state") from None

    wanted_leaves = leaves_by_path(fresh)
    lanes = next(
        (arrays[name].shape[: arrays[name].ndim - np.ndim(x)] for name, x in wanted_leaves.items() if name in arrays),
        (),
    )

    def restore(name: str, wanted: Any, leaf: Any) -> Any:
        saved, wanted = arrays.get(name), jnp.asarray(wanted)
        if saved is None or saved.shape != lanes + wanted.shape:
            raise InputError(
                f"{path} doesn't fit {type(component).__name__} at {name}. Check that it is the right file."
            )
        if saved.dtype.itemsize > wanted.dtype.itemsize:
            raise InputError(f"{path} was saved with jax_enable_x64 on, and would lose precision. Switch that on.")
        restored = jnp.asarray(saved, wanted.dtype)
        return jax.random.wrap_key_data(restored, impl=jax.random.key_impl(leaf)) if is_key(leaf) else restored

    leaves = [restore(*item, leaf) for item, leaf in zip(wanted_leaves.items(), jax.tree.leaves(fresh), strict=True)]
    return SavedState(component, jax.tree.unflatten(jax.tree.structure(fresh), leaves), key, extras)
