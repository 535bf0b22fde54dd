"""What `compare` returns."""

import dataclasses
import functools
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from rcpd_jax.errors import InputError
from rcpd_jax.runtime import checks
from rcpd_jax.simulation.result import Result
from rcpd_jax.storage.archive import PathLike, damaged, load_archive, save_archive
from rcpd_jax.storage.results import as_arrays, from_arrays
from rcpd_jax.studies import tables
from rcpd_jax.studies.intervals import Estimate, estimate, log_slope, over_draws, shown

FORMAT = 2  # the second only if `sampled` is a name, so that earlier releases open the rest
PER_TRIAL = ("regret", "alarms", "false_alarms", "misses")


def as_text(label: Any) -> str:
    """A label or a setting as it is shown."""
    if isinstance(label, tuple):
        return ", ".join(map(as_text, label))
    return f"{label:.7g}" if isinstance(label, float | np.floating) else str(label)


def facts_of(envs: Sequence[Any]) -> dict[str, list[Any]]:
    """The settings that environments have by themselves: their shapes, and the numbers that all their noises have."""
    noises = [getattr(getattr(env, "noise", None), "__dict__", {}) for env in envs]
    shared = [name for name in noises[0] if all(np.ndim(x.get(name, ())) == 0 and x[name] is not None for x in noises)]
    shapes = {"horizon": [env.horizon for env in envs], "n_arms": [env.n_arms for env in envs]}
    shapes["changes"] = [len(env.breakpoints) for env in envs]
    return shapes | {f"noise.{name}": [np.asarray(x[name]).tolist() for x in noises] for name in shared}


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` returns. Printing it shows its table, and `study[environment, policy]` is one `Result`.

    Every interval is at 95%. Where a method takes the name of a *setting*, that is one of `settings` or of `facts`.

    Attributes:
      environments: their labels, as text.
      policies: their labels, as text.
      results: a `Result` for each environment and policy, as a list of rows.
      settings: those given to `compare`, with a value for each environment.
      facts: the same for "horizon", "n_arms", "changes", and the noise's numbers, such as "noise.df".
      sampled: whether the intervals treat the environments as a random sample, or the one setting that was drawn.
    """

    environments: list[str]
    policies: list[str]
    results: list[list[Result]]
    settings: dict[str, list[Any]]
    facts: dict[str, list[Any]]
    sampled: bool | str = False

    @functools.cached_property
    def regret(self) -> np.ndarray:
        """Each trial's regret, with the axes (environments, policies, trials)."""
        return self._per_trial("regret")

    def _per_trial(self, name: str) -> np.ndarray:
        return np.array([[getattr(result, name) for result in row] for row in self.results])

    def __getitem__(self, labels: tuple[Any, Any]) -> Result:
        if not isinstance(labels, tuple) or len(labels) != 2:
            raise InputError("Give an environment's label and a policy's, as in study[environment, policy].")
        row = self.results[_place("environment", labels[0], self.environments)]
        return row[_place("policy", labels[1], self.policies)]

    def __repr__(self) -> str:
        return self.table()

    def records(self) -> dict[str, np.ndarray]:
        """The trials as columns, which `pandas.DataFrame` takes.

        Returns:
          A dict with a row for each trial: its `environment`, `policy` and `trial`, the environment's settings and
          facts, and its `regret`, `alarms`, `false_alarms` and `misses`.
        """
        env, policy, trial = np.indices(self.regret.shape).reshape(3, -1)
        labels = {"environment": np.array(self.environments)[env], "policy": np.array(self.policies)[policy]}
        own = {"trial": trial} | {name: self._per_trial(name).ravel() for name in PER_TRIAL}
        for name in self.settings.keys() & (labels | own).keys():
            raise InputError(f"The records have a column {name!r} of their own. Give that setting another name.")
        return labels | {name: np.array(x)[env] for name, x in (self.facts | self.settings).items()} | own

    def difference(self, first: Any, second: Any, environment: Any = None) -> Estimate:
        """One policy's regret less another's, paired trial by trial.

        Args:
          first: a policy's label.
          second: another's.
          environment: one environment's label. The default is the mean over all.

        Returns:
          A named tuple of the `mean`, and the `half_width` of its interval.
        """
        rows = self._rows if environment is None else [_place("environment", environment, self.environments)]
        a, b = (self.regret[rows, _place("policy", label, self.policies)].astype(float) for label in (first, second))
        return self._estimate(a - b, rows, [] if environment is None else ["environment"])

    @property
    def _rows(self) -> list[int]:
        return list(range(len(self.environments)))

    def _column(self, name: str) -> list[Any]:
        checks.one_of("setting", name, known := {"environment": self.environments} | self.facts | self.settings)
        return known[name]

    def where(self, **settings: Any) -> Self:
        """Keep only some of the environments.

        Args:
          settings: for each setting, the value that it must have, or a list of those that it may.

        Returns:
          A comparison of those environments.
        """
        rows = self._rows
        for name, wanted in settings.items():
            texts, column = [*map(as_text, wanted if isinstance(wanted, list) else [wanted])], self._column(name)
            for text in texts:
                checks.one_of(f"value of {name}", text, dict.fromkeys(as_text(column[row]) for row in rows))
            rows = [row for row in rows if as_text(column[row]) in texts]

        def kept(column: list[Any]) -> list[Any]:
            return [column[row] for row in rows]

        given, facts = ({name: kept(x) for name, x in columns.items()} for columns in (self.settings, self.facts))
        return type(self)(kept(self.environments), self.policies, kept(self.results), given, facts, self.sampled)

    def _estimate(self, values: np.ndarray, rows: list[int], by: Sequence[str]) -> Estimate:
        """The mean over some environments, picked `by` some settings. A draw that was picked is no chance."""
        if not self.sampled or {"environment", self.sampled} & {*by}:
            return estimate(values)
        if self.sampled is True:
            if grid := [x for x in self.settings if 1 < len({self.settings[x][row] for row in rows}) < len(rows)][1:]:
                checks.warn(
                    f"sampled=True counts {grid[0]} and the other settings as chance. If they are a fixed "
                    "grid, give the name of the one that was drawn."
                )
            return over_draws(values.mean(axis=1, dtype=float), rows, [0] * len(rows))
        cells = [str([x[row] for name, x in self.settings.items() if name != self.sampled]) for row in rows]
        return over_draws(values.mean(axis=1, dtype=float), [self.settings[self.sampled][row] for row in rows], cells)

    def _pooled(self, names: Sequence[str]) -> str:
        """What else varies among the environments that share some settings, in words. It warns if anything does."""
        own = [*zip(*map(self._column, names), strict=True)]

        def varying(columns: dict[str, list[Any]]) -> list[str]:
            others = {name: x for name, x in columns.items() if name != self.sampled}
            return [name for name, x in others.items() if len({*zip(own, x, strict=True)}) > len({*own})]

        unnamed = {} if self.sampled else self.facts if varying(self.facts) else {"environment": self.environments}
        if not (pooled := varying(self.settings) or varying(unnamed)):
            return ""
        checks.warn(f"This averages over {', '.join(pooled)}, whose groups may differ. Pick one with `where`.")
        return f"averaged over {', '.join(pooled)}"

    def _grouped(self, names: Sequence[str]) -> dict[tuple[Any, ...], list[Estimate]]:
        """Each policy's mean regret over the environments that share some settings."""
        groups, columns = defaultdict(list), [*map(self._column, names)]
        for row in self._rows:
            groups[tuple(column[row] for column in columns)].append(row)
        return {
            values: [self._estimate(x, rows, names) for x in self.regret[rows].swapaxes(0, 1)]
            for values, rows in groups.items()
        }

    def table(self, format: str = "text", by: str | Sequence[str] = "environment") -> str:
        """The mean regrets ± half their intervals, with a column for each policy.

        Args:
          format: "text", "markdown", "csv" or "latex". CSV has the half-widths in columns of their own.
          by: one setting or several. Environments that share them are averaged in one row. `[]` averages them all.

        Returns:
          The table.
        """
        checks.one_of("table format", format, tables.FORMATS)
        names = [by] if isinstance(by, str) else list(by)
        rows = [([*map(as_text, values)], row) for values, row in self._grouped(names).items()]
        return tables.FORMATS[format](tables.Table(names, self.policies, rows))

    def _against(self, setting: str) -> tuple[np.ndarray, dict[str, list[Estimate]]]:
        groups = dict(sorted(self._grouped([setting]).items()))
        checks.positive(**{f"For log axes, {setting}": [x for (x,) in groups]})
        if len(groups) < 2:
            raise InputError(f"Every environment has the same {setting}. Give a setting in which they differ.")
        curves = {label: [row[place] for row in groups.values()] for place, label in enumerate(self.policies)}
        return np.ravel(list(groups)), curves

    def slopes(self, setting: str = "horizon") -> dict[str, Estimate]:
        """How regret grows with a setting: the least-squares slope on log axes.

        Args:
          setting: one whose values are positive. If another varies too, it is averaged over, with a warning.

        Returns:
          For each policy, the slope and the half-width of its interval. That covers the noise of the trials, and says
          nothing of whether the points lie on a line. Both are NaN for a policy with no regret at some point.
        """
        xs, curves = self._against(setting)
        self._pooled([setting])
        return {label: log_slope(xs, points) for label, points in curves.items()}

    def plot_against(self, setting: str = "horizon") -> Any:
        """Draw regret against a setting on log axes, with each policy's fitted slope.

        Args:
          setting: one whose values are positive. Environments that share it are averaged, and the title says so.

        Returns:
          A matplotlib figure.
        """
        from rcpd_jax.plots import studies  # matplotlib is slow to import

        xs, curves = self._against(setting)
        slopes = {label: shown(log_slope(xs, points)) for label, points in curves.items()}
        return studies.titled(studies.plot_against(setting, xs, curves, slopes), self._pooled([setting]))

    def plot_heat_map(self, x: str, y: str) -> Any:
        """Draw each policy's mean regret over two settings, on one scale of colours.

        Args:
          x: the setting to go across. Environments that share both settings are averaged.
          y: the setting to go up.

        Returns:
          A matplotlib figure, with a panel for each policy.
        """
        from rcpd_jax.plots import studies  # matplotlib is slow to import

        groups = self._grouped([x, y])
        xs, ys = (sorted(set(values)) for values in zip(*groups, strict=True))
        means = np.full((len(self.policies), len(ys), len(xs)), np.nan)
        for (across, up), row in groups.items():
            means[:, ys.index(up), xs.index(across)] = [cell.mean for cell in row]
        ticks = [[*map(as_text, values)] for values in (xs, ys)]
        figure = studies.plot_heat_maps(dict(zip(self.policies, means, strict=True)), (x, y), ticks)
        return studies.titled(figure, self._pooled([x, y]))

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Save it to one file, for `Comparison.load`.

        Args:
          path: the .npz file to write.
          overwrite: whether to replace a file that exists.
        """
        header = {
            field.name: getattr(self, field.name) for field in dataclasses.fields(self) if field.name != "results"
        }
        arrays, version = as_arrays([x for row in self.results for x in row]), 1 + isinstance(self.sampled, str)
        save_archive(path, "comparison", version, header, arrays, overwrite)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read what `save` wrote.

        Args:
          path: its file.

        Returns:
          The comparison.
        """
        header, arrays = load_archive(path, "comparison", FORMAT)
        try:
            fields = {field.name: header[field.name] for field in dataclasses.fields(cls) if field.name != "results"}
            width = len(fields["policies"])
            results = from_arrays(arrays, len(fields["environments"]) * width)
        except (KeyError, TypeError):
            raise damaged(path, "comparison") from None
        return cls(results=[results[start : start + width] for start in range(0, len(results), width)], **fields)


def _place(kind: str, label: Any, labels: list[str]) -> int:
    checks.one_of(kind, as_text(label), labels)
    return labels.index(as_text(label))
