"""A resumed run goes on with the policies that it began with, whatever their names mean now."""

import json
from collections.abc import Mapping
from typing import Any

from rcpd_jax import legacy
from rcpd_jax.errors import InputError
from rcpd_jax.storage.description import describe, rebuild


def describe_request(name: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The words in which a policy was asked for, as plain data."""
    return {"name": name, "settings": {key: describe(value) for key, value in settings.items()}}


def begun_policy(run: Mapping[str, Any], label: str, env: Any, name: str, settings: Mapping[str, Any]) -> Any:
    """The policy that a run's saved settings describe under `label`, if it was asked for in these words, or None."""
    try:
        policy = rebuild(run["policies"][label])
    except (KeyError, TypeError, InputError):
        return None
    if "requests" in run:
        same = run["requests"].get(label) == json.loads(json.dumps(describe_request(name, settings)))
    else:
        same = legacy.began_as(policy, env, name, settings)
    return policy if same else None


def corrections(descriptions: Mapping[str, Any], policies: Mapping[str, Any]) -> dict[str, Any]:
    """For the results: each policy whose formula was corrected after the run began, as it is now."""
    changed = [label for label, policy in policies.items() if describe(policy) != descriptions[label]]
    note = "The batches finished before --resume ran under an earlier formula, and the rest under this corrected one."
    return {x: {"note": note, "policy": describe(policies[x])} for x in changed if legacy.is_corrected(descriptions[x])}
