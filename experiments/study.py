"""What every experiment shares: its command line, and where its figures go."""

import argparse
import dataclasses
import re
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np
from matplotlib.figure import Figure

import rcpd_jax as rcpd
from rcpd_jax import plots
from rcpd_jax.simulation.result import half_width
from rcpd_jax.studies.intervals import Estimate, shown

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
        content = path.read_text(encoding="utf-8") if path.exists() else ""
        if opening not in content:
            content += f"\n{opening}\n{closing}\n"
        pattern = f"{re.escape(opening)}.*?{re.escape(closing)}"
        path.parent.mkdir(parents=True, exist_ok=True)
        content = re.sub(pattern, lambda _: f"{opening}\n{text}\n{closing}", content, flags=re.DOTALL)
        path.write_text(content, encoding="utf-8")


def main(*experiments: Callable[[Study], None]) -> None:
    parser = argparse.ArgumentParser(description="Run the experiment, and rewrite its tables and plots in the docs.")
    parser.add_argument("--quick", action="store_true", help="a tiny run, written to results/quick")
    parser.add_argument("--out", type=Path, help="the folder to write to, in place of docs")
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data", help="holds crypto/ and rtt/")
    parser.add_argument("--seed", type=int, default=Study.seed)
    arguments = parser.parse_args()
    rcpd.use_all_cores()
    out = arguments.out or ROOT / ("results/quick" if arguments.quick else "docs")
    for experiment in experiments:
        experiment(Study(out, arguments.data, arguments.quick, arguments.seed))


def table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def interval(values: Any, digits: int | None = None) -> str:
    """A mean ± the half-width of its 95% interval."""
    values = np.asarray(values, float)
    if not values.size:
        return "none"
    digits = (0 if abs(values.mean()) >= 1000 else 1) if digits is None else digits
    return shown(Estimate(values.mean(), half_width(values) or 0), style=f".{digits}f")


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
    return bool(differences.mean() + (half_width(differences) or 0) < 0)


def median_interval(values: Any) -> str:
    """A median with its 95% interval from order statistics. inf stands for an event that never came."""
    ordered, n = np.sort(np.asarray(values, float)), len(values)
    if not n or np.isinf(ordered[n // 2]):
        return "never"
    low, high = (ordered[int(np.clip(n / 2 + side * 0.98 * n**0.5, 0, n - 1))] for side in (-1, 1))
    return f"{np.median(ordered):g} [{low:g}, {high:g}]"


def panels(rows: int, columns: int, height: float = 3.8) -> tuple[Figure, Any]:
    figure = Figure(figsize=(min(5.5 * columns, 14), height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False).ravel()
