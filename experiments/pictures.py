"""The output and the pictures of the docs' own code, and the two pictures that explain the method."""

import shutil
import tempfile
from pathlib import Path

import jax
import numpy as np
from matplotlib.axes import Axes

import rcpd_jax as rcpd
from experiments import pages
from experiments.study import ROOT, Study, panels

NOISE, GAMMA, LIMITS = rcpd.StudentT(3.0, 3**-0.5), 1e-3, (-4.0, 6.0)  # the noise has a variance of 1


def _draw_samples(ax: Axes, xs: np.ndarray, means: np.ndarray) -> None:
    ax.plot(xs, ".", color="0.55", markersize=3, label="samples")
    ax.plot(means, color="black", linewidth=1, drawstyle="steps-mid", label="true mean")
    ax.set(xlabel="sample", xlim=(0, len(xs) - 1), ylim=LIMITS)


def _draw_sequence(ax: Axes, xs: np.ndarray, start: int, horizon: int, label: str) -> tuple[np.ndarray, np.ndarray]:
    lower, upper = np.clip(rcpd.catoni_sequence(xs[start:], rcpd.Ladder(horizon), gamma=GAMMA), *LIMITS)
    ax.fill_between(np.arange(start, len(xs)), lower, upper, where=lower <= upper, alpha=0.35, linewidth=0, label=label)
    return lower, upper


def interval(study: Study) -> None:
    """A confidence sequence, and a wild sample that throws the plain average off."""
    means, wild = np.zeros(300), 100
    xs = np.array(NOISE.sample(jax.random.key(study.seed), means))
    xs[wild] = 200
    figure, (ax,) = panels(1, 1)
    _draw_samples(ax, xs, means)
    _draw_sequence(ax, xs, 0, len(xs), "confidence sequence")
    ax.plot(xs.cumsum() / np.arange(1, len(xs) + 1), color="tab:red", label="plain average")
    ax.annotate(
        "a wild sample, of value 200", (wild, LIMITS[1]), (wild, 4.5), ha="center", arrowprops={"arrowstyle": "->"}
    )
    ax.legend(loc="upper right", frameon=False)
    figure.set_figwidth(9)
    study.save_plot("interval", figure)


def alarm(study: Study) -> None:
    """Two of the detector's sequences, up to the moment when they part."""
    change, horizon = 100, 200
    means = 1.5 * (np.arange(horizon) >= change)
    xs = np.array(NOISE.sample(jax.random.key(study.seed), means))
    early, late = (rcpd.catoni_sequence(xs[start:], rcpd.Ladder(horizon), gamma=GAMMA) for start in (0, change))
    parted = change + int(np.argmax(late[0] > early[1][change:]))
    figure, (ax,) = panels(1, 1)
    shown = slice(parted + 15)
    _draw_samples(ax, xs[shown], means[shown])
    _draw_sequence(ax, xs[shown], 0, horizon, "the sequence that starts at sample 0")
    _draw_sequence(ax, xs[shown], change, horizon, f"the one that starts at sample {change}")
    ax.axvline(parted, color="tab:red", linestyle="--", label="they part: an alarm, at the latest")
    ax.legend(loc="upper center", frameon=False, bbox_to_anchor=(0.4, 1))
    figure.set_figwidth(9)
    study.save_plot("alarm", figure)


def outputs(study: Study, page: Path) -> None:
    """Run a page's code, and keep what it prints and draws."""
    with tempfile.TemporaryDirectory() as folder:
        text = pages.run(page, Path(folder))
        if study.out == ROOT / "docs":
            page.write_text(text, "utf-8")
        (study.out / "plots").mkdir(parents=True, exist_ok=True)
        for picture in (Path(folder, name) for name in pages.pictures(page)):
            if picture.exists():
                shutil.copy(picture, study.out / "plots")
