"""`rcpd list`: what can be asked for by name."""

import inspect
import textwrap
from collections.abc import Callable
from typing import Any

import click

from rcpd_jax import legacy
from rcpd_jax.cli import common, own_code
from rcpd_jax.detectors.table import DETECTORS
from rcpd_jax.environments.noise import NOISES
from rcpd_jax.policies.table import POLICIES
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import Frozen
from rcpd_jax.runtime.settings import REQUIRED, settings_of
from rcpd_jax.scenarios.table import SCENARIOS
from rcpd_jax.simulation.game import SCENARIO_FACTS

WIDTH = 120
TABLES: dict[str, Any] = {"policies": POLICIES, "detectors": DETECTORS, "scenarios": SCENARIOS, "noises": NOISES}


@click.command("list")
@click.argument("name", required=False)
@common.json_option
def listing(name: str | None, as_json: bool) -> None:
    """Show every name on one line, or the settings of NAME.

    NAME may also be policies, detectors, scenarios or noises, to show only those. For a policy of your own, it is
    FILE.py:CLASS.
    """
    tables = {
        kind: table | legacy.retired(kind) for kind, table in TABLES.items() if name == kind or name not in TABLES
    }
    one, own = name is not None and name not in TABLES, own_code.OWN_SPEC.fullmatch(name or "")
    if own:
        spec = common.parse_policy(own.string)
        tables = {"policies": {spec.name: spec.builder}}
    elif one:
        checks.one_of("name", name, [*TABLES, *(key for table in tables.values() for key in table)])
        tables = {kind: {name: table[name]} for kind, table in tables.items() if name in table}
    content = {kind: {key: _entry(kind, builder) for key, builder in table.items()} for kind, table in tables.items()}
    if as_json:
        common.print_json(content)
        return
    for kind, entries in content.items():
        click.secho(kind.capitalize(), bold=True)
        for key, entry in entries.items():
            about = entry["about"] if own or key in TABLES[kind] else f"Retired. {entry['about']}"
            click.echo(f"  {key:20} {about if one else textwrap.shorten(about, WIDTH - 23, placeholder=' …')}")
            for setting, default in entry["settings"].items() if one else ():
                click.echo(f"    {setting}={default}")
        click.echo()
    click.echo("Give settings as NAME:key=value,key=value." if one else "`rcpd list NAME` shows the settings of one.")


def _entry(kind: str, builder: Callable[..., Any]) -> dict[str, Any]:
    def shown(name: str, default: Any) -> Any:
        if kind == "policies" and name in SCENARIO_FACTS:
            return "<scenario>"
        return "<required>" if default is REQUIRED else "<auto>" if default is None else default

    hidden = {"policies": ("n_arms", "horizon"), "scenarios": ("horizon",)}.get(kind, ())
    known = {name: default for name, default in settings_of(builder).items() if not isinstance(default, Frozen)}
    settings = {name: shown(name, default) for name, default in known.items() if name not in hidden}
    return {"about": " ".join((inspect.getdoc(builder) or "").split("\n\n")[0].split()), "settings": settings}
