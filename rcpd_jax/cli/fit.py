"""`rcpd fit`: a scenario file from price files."""

from pathlib import Path
from typing import Any

import click

from rcpd_jax.cli import common
from rcpd_jax.scenarios.fit import RESCALINGS, fit_scenario
from rcpd_jax.storage.archive import refuse_to_replace
from rcpd_jax.storage.scenario_file import save_scenario, scenario_table


@click.command()
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--segments", default=7, help="The epochs to fit.")
@click.option("--start", metavar="YYYY-MM-DD", help="The first day to use.")
@click.option("--end", metavar="YYYY-MM-DD", help="The last day to use.")
@click.option("--rescale", type=click.Choice(RESCALINGS), default="mean", help="Divide by the mean, or map to [0, 1].")
@click.option("--v", default=3.0, help="The moment of the Pareto noise.")
@click.option("--epsilon", default=1.0, help="The order of that moment, less 1.")
@click.option("--out", default="scenario.toml", type=click.Path(path_type=Path), help="The scenario file.")
@click.option("--plot", type=click.Path(path_type=Path), help="The plot of the fit.  [default: beside --out, as .png]")
@common.reading_options
@common.overwrite_option
@common.json_option
def fit(files: tuple[Path, ...], out: Path, plot: Path | None, overwrite: bool, as_json: bool, **options: Any) -> None:
    """Fit piecewise-constant means to price FILES, one for each arm, and write a scenario."""
    from rcpd_jax import plots  # matplotlib is slow to import

    plot = plot or out.parent / f"{out.stem}.png"
    common.refuse_same_file(*files, outputs=(out, plot))
    refuse_to_replace(out, overwrite)
    common.check_plot(plot, overwrite)
    fitted = fit_scenario(files, **options)
    for path, series in zip(files, fitted.series, strict=True):
        common.say_what_was_read(path, series)
    env, period = fitted.env, f"{fitted.times[0]} to {fitted.times[-1]}"
    save_scenario(out, env, f"Fitted by rcpd fit, {period}, rescaled by {options['rescale']}.", overwrite=overwrite)
    plots.save_figure(plots.plot_fit(fitted), plot, overwrite=overwrite)
    if as_json:
        common.print_json(scenario_table(env))
        return
    starts = [0, *env.breakpoints]
    rows = [
        [fitted.times[t], t, *(f"{mean:.4g}" for mean in means)] for t, means in zip(starts, env.means, strict=True)
    ]
    common.print_table(["from", "round", *env.arm_names], rows)
    click.echo(common.printable(f"\n{env.horizon:,} shared dates, {period}.\nScenario: {out}\nPlot:     {plot}"))
