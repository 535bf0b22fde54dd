"""The `rcpd` command."""

import contextlib
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import click

from rcpd_jax.cli.calibrate import calibrate
from rcpd_jax.cli.detect import detect
from rcpd_jax.cli.fit import fit
from rcpd_jax.cli.listing import listing
from rcpd_jax.cli.machine import cache_programs
from rcpd_jax.cli.run import run
from rcpd_jax.cli.sweep import sweep
from rcpd_jax.cli.tune import tune
from rcpd_jax.numerics.checks import InputError, SettingsWarning
from rcpd_jax.version import __version__


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True, "max_content_width": 100})
@click.version_option(__version__, prog_name="rcpd")
def rcpd() -> None:
    """Change detection and bandits for data with heavy tails and shifting means."""
    cache_programs()


for command in (run, detect, calibrate, sweep, fit, tune, listing):
    rcpd.add_command(command)


@contextlib.contextmanager
def _plain_warnings() -> Iterator[None]:
    """Show each warning about settings once, as one line."""
    usual, said = warnings.showwarning, set[str]()

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if not issubclass(category, SettingsWarning):
            usual(message, category, *place, **more)
        elif str(message) not in said:
            said.add(str(message))
            click.echo(f"Warning: {message}", err=True)

    with warnings.catch_warnings(action="always", category=SettingsWarning):
        warnings.showwarning = show  # type: ignore[assignment]
        yield


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command, and turn bad input into one line and exit status 2."""
    try:
        with _plain_warnings():
            rcpd.main(arguments, prog_name="rcpd", standalone_mode=False)
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except (InputError, OSError) as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(2)
    except MemoryError:
        click.echo("Error: The machine ran out of memory. Ask for less, or close other programs.", err=True)
        sys.exit(2)
    except (click.Abort, KeyboardInterrupt):
        click.echo("Interrupted.", err=True)
        sys.stdout.flush()
        os._exit(130)  # an ordinary exit would wait for the batch that XLA is running
