"""What every experiment shares: its options, where its figures go, and how they are written."""

import argparse
import dataclasses
import re
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np
from filelock import FileLock
from matplotlib.figure import Figure
from scipy import stats

import rcpd_jax as rcpd
from rcpd_jax import plots

ROOT = Path(__file__).resolve().parents[1]


@dataclasses.dataclass(frozen=True)
class Study:
    """A run of the experiments. A quick one is tiny, and shows only that they work."""

    out: Path
    data: Path
    quick: bool = False
    seed: int = 2026

    def size(self, full: Any, quick: Any) -> Any:
        return quick if self.quick else full

    def compare(self, envs: Any, policies: Any, trials: int, **options: Any) -> rcpd.Comparison:
        return rcpd.compare(envs, policies, self.seed, self.size(trials, 4), **options)

    def save_plot(self, name: str, figure: Any) -> None:
        plots.save_figure(figure, self.out / "plots" / f"{name}.png", overwrite=True)

    def publish(self, page: str, section: str, text: str) -> None:
        """Print `text`, and put it between the section's markers in a page of the docs' measurements."""
        print(f"\n{page}, {section}:\n{text}", flush=True)
        path, opening, closing = self.out / "measurements" / page, f"<!-- {section} -->", f"<!-- /{section} -->"
        pattern = f"{re.escape(opening)}.*?{re.escape(closing)}"
        for folder in (path.parent, ROOT / "results"):
            folder.mkdir(parents=True, exist_ok=True)
        with FileLock(ROOT / "results" / "pages.lock"):  # steps that run at once may share a page
            content = path.read_text(encoding="utf-8") if path.exists() else ""
            if opening not in content:
                content += f"\n{opening}\n{closing}\n"
            content = re.sub(pattern, lambda _: f"{opening}\n{text}\n{closing}", content, flags=re.DOTALL)
            path.write_text(content, encoding="utf-8")


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--quick", action="store_true", help="a tiny run, written to results/quick")
    parser.add_argument("--out", type=Path, help="the folder to write to, in place of docs")
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data", help="other people's data")
    parser.add_argument("--seed", type=int, default=Study.seed)


def study_of(arguments: argparse.Namespace) -> Study:
    out = arguments.out or ROOT / ("results/quick" if arguments.quick else "docs")
    return Study(out.resolve(), arguments.data.resolve(), arguments.quick, arguments.seed)


def main(search: Callable[[Study], None]) -> None:
    """The command line of a search for constants."""
    add_options(parser := argparse.ArgumentParser(description="Search for the constants, and print them."))
    study = study_of(parser.parse_args())
    rcpd.use_all_cores()
    search(study)


def table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def half_width(values: np.ndarray) -> float:
    """Of the 95% t interval of a mean."""
    return float(stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)) if len(values) > 1 else 0.0


def interval(values: Any, digits: int | None = None) -> str:
    """A mean ± the half-width of its 95% interval. NaNs, such as the delays of false alarms, are left out."""
    values = np.asarray(values, float)[~np.isnan(values)]
    if not values.size:
        return "none"
    digits = (0 if abs(values.mean()) >= 1000 else 1) if digits is None else digits
    return f"{values.mean():.{digits}f} ± {half_width(values):.{digits}f}"


def ratio(above: np.ndarray, below: np.ndarray) -> str:
    """The ratio of the means of paired trials ± the half-width of its 95% interval."""
    found = above.mean() / below.mean()
    return f"{found:.2f} ± {half_width(above - found * below) / below.mean():.2f}"


def seconds(call: Callable[..., Any], *arguments: Any) -> float:
    started = time.perf_counter()
    jax.block_until_ready(call(*arguments))
    return time.perf_counter() - started


def geometric_mean(values: Iterable[Any]) -> Any:
    """Along the first axis."""
    return np.exp(np.log(list(values)).mean(axis=0))


def surely_less(first: Any, second: Any) -> bool:
    """Whether the 95% interval of the paired differences lies under 0."""
    differences = np.asarray(first, float) - np.asarray(second, float)
    return bool(differences.mean() + half_width(differences) < 0)


def panels(rows: int, columns: int, height: float = 3.8) -> tuple[Figure, Any]:
    figure = Figure(figsize=(min(5.5 * columns, 14), height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False).ravel()
