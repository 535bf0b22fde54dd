"""`compare`: several policies on several environments."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax
import numpy as np
from jax import Array

from rcpd_jax.environments.base import members
from rcpd_jax.errors import InputError
from rcpd_jax.policies.table import is_request, name_of
from rcpd_jax.policies.validation import check_single
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.progress import progress_bar, track
from rcpd_jax.runtime.pytree import as_key
from rcpd_jax.runtime.settings import REQUIRED, parse_spec, settings_of
from rcpd_jax.scenarios.table import make_scenario
from rcpd_jax.simulation.driver import POINTS, Driver
from rcpd_jax.simulation.game import build_for, policy_for
from rcpd_jax.simulation.groups import Cell
from rcpd_jax.simulation.launch import mesh_of, runs_inline
from rcpd_jax.storage.archive import PathLike
from rcpd_jax.storage.checkpoint import kept_in
from rcpd_jax.storage.description import describe
from rcpd_jax.studies.comparison import Comparison, as_text, facts_of


def compare(
    envs: Any,
    policies: Any,
    key: Array | int,
    trials: int = 1000,
    *,
    settings: Sequence[str] | Mapping[str, Sequence[Any]] = (),
    sampled: bool | str = False,
    points: int = POINTS,
    memory_budget: float | None = None,
    devices: Sequence[Any] | None = None,
    progress: Callable[[int], None] | None = None,
    checkpoint: PathLike | None = None,
) -> Comparison:
    """Run several policies on several environments.

    The policies meet the same rewards, and different environments meet independent ones. The first environment's
    trials are those of `simulate`. Games that differ only in their numbers share one compiled program.

    Args:
      envs: one environment, a stack, a list, or a dict by label. They may have any shapes, and a scenario may be given
        by its name.
      policies: a list, or a dict by label. A name, a class or a builder is built for each environment, as in
        `policy_for`. A name may have settings, as in "sw-ucb:window=100". A builder that has the argument `env` is
        given the environment. A built policy is used as it is.
      key: a JAX random key, or an integer seed.
      trials: of each policy on each environment.
      settings: facts about the environments, for tables and plots. Give a name for each part of the labels, if those
        are tuples. Or give a dict with a list of values for each name.
      sampled: whether the environments were drawn at random. An interval over several is then for the mean over all
        that could have been drawn, and not over these alone. With one trial, it always is. If only one setting was
        drawn, and the others are a fixed grid, give its name.
      points: the most points on each curve.
      memory_budget: bytes for the trials in flight in this process. The default is 1 GiB, or one trial.
      devices: those to shard the trials over. The default is all, on all hosts.
      progress: called with the number of trials finished. By default a terminal shows a bar, and a log gets a line
        every half minute.
      checkpoint: a folder to keep finished batches in. After a crash, the same call goes on from them.

    Returns:
      A `Comparison`.

    >>> compare(["stationary-1", "stationary-2"], ["ucb", "uniform"], key=0, trials=8).regret.shape
    (2, 2, 8)
    """
    checks.whole(trials=trials, points=points)
    if runs_inline(envs, key):
        raise InputError("compare can't run under jit, vmap, grad or disable_jit. Use simulate there.")
    if isinstance(envs, str) or hasattr(envs, "horizon"):
        envs = [envs] if isinstance(envs, str) else members(envs)
    labels, envs = _labelled("environment", envs, lambda number, env: env if isinstance(env, str) else number)
    envs = [_environment(env) for env in envs]
    alone = not isinstance(policies, Mapping | list | tuple)
    names, policies = _labelled("policy", [policies] if alone else policies, lambda _, policy: _name(policy))
    given = _settings(settings, labels)

    if isinstance(sampled, str):
        checks.one_of("setting", sampled, given)

    cells = [Cell(env, _policy(policy, env), np.uint32(n)) for n, env in enumerate(envs) for policy in policies]
    driver, key = Driver(trials, mesh_of(devices), points, memory_budget), as_key(key)

    def described() -> dict[str, Any]:
        games = {f"game {n}": {"env": describe(x.env), "policy": describe(x.policy)} for n, x in enumerate(cells)}
        return games | {"trials": trials, "points": points, "key": jax.random.key_data(key).tolist()}

    with progress_bar(hidden=progress is not None) as bar, kept_in(checkpoint, described) as stores:
        results = driver.run_cells(cells, key, progress or track(bar, "trials", len(cells) * trials), stores)
    rows = [results[start : start + len(policies)] for start in range(0, len(results), len(policies))]
    return Comparison([*map(as_text, labels)], [*map(as_text, names)], rows, given, facts_of(envs), sampled)


def _labelled(kind: str, items: Any, label: Callable[[int, Any], Any]) -> tuple[list[Any], list[Any]]:
    pairs = list(items.items()) if isinstance(items, Mapping) else [(label(*x), x[1]) for x in enumerate(items)]
    if not pairs:
        raise InputError(f"There is nothing to compare. Give at least one {kind}.")
    seen = set[str]()
    for text in (as_text(label) for label, _ in pairs):
        if text in seen:
            raise InputError(f"The {kind} {text!r} comes twice. Give a dict with a different label for each.")
        seen.add(text)
    return [label for label, _ in pairs], [item for _, item in pairs]


def _name(policy: Any) -> str:
    return policy if isinstance(policy, str) else name_of(policy) if is_request(policy) else type(policy).__name__


def _environment(env: Any) -> Any:
    if isinstance(env, str):
        name, settings = parse_spec(env)
        return make_scenario(name, **settings)
    checks.component("An environment", env, "n_arms", "horizon", "breakpoints", "means_at", "reward")
    if np.ndim(env.breakpoints) > 1:
        raise InputError("A list or a dict of environments holds a stack. Give its members, as in [*stack].")
    return env


def _policy(policy: Any, env: Any) -> Any:
    if isinstance(policy, str):
        name, settings = parse_spec(policy)
        return policy_for(env, name, **settings)
    if is_request(policy):
        settings = {"env": env} if settings_of(policy).get("env") is REQUIRED else {}
        return build_for(env, name_of(policy), policy, settings)
    checks.component("policy", policy, "init", "select", "update")
    check_single("A policy to compare", policy)
    return policy


def _settings(settings: Any, labels: list[Any]) -> dict[str, list[Any]]:
    """A column of plain numbers or texts for each name."""
    if settings and not isinstance(settings, Mapping):
        names = [settings] if isinstance(settings, str) else settings
        parts = [label if isinstance(label, tuple) else (label,) for label in labels]
        if any(len(part) != len(names) for part in parts):
            raise InputError(f"There are {len(names)} settings. Label each environment with a tuple of that many.")
        settings = dict(zip(names, zip(*parts, strict=True), strict=True))
    for name, values in dict(settings).items():
        if np.shape(values) != (len(labels),):
            raise InputError(f"The setting {name!r} needs one value for each of the {len(labels)} environments.")
    columns = {str(name): np.asarray(values) for name, values in dict(settings).items()}
    return {name: (x if x.dtype.kind in "iufb" else x.astype(str)).tolist() for name, x in columns.items()}
