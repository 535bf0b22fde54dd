"""The ladder, a power law and a free schedule, each tuned for width and for delay."""

import jax

import rcpd_jax as rcpd
from experiments.gradients import common
from experiments.study import Study, interval, panels, table
from rcpd_jax.plots.schedules import draw_schedules

FAMILIES, SHIFTS, TUNED_FOR = ("ladder", "power-law", "free"), (0.5, 1.0, 2.0, 5.0), 1.0
widths = jax.jit(jax.vmap(common.width, (None, 0)))


def run(study: Study) -> None:
    (figure, axes), rows = panels(2, 2), []
    for number, (label, (noise, epsilon, _)) in enumerate(common.cases(study).items()):
        default = rcpd.CatoniFCS(1.0, epsilon, common.GAMMA, common.horizon(study))
        found = {objective: {"default ladder": default} for objective in ("width", "delay")}
        for ax, (objective, detectors) in zip(axes[2 * number :], found.items(), strict=False):
            for family in FAMILIES[: study.size(3, 1)]:
                settings = {"family": family, "objective": objective, "steps": study.size(40, 1)}
                detectors[f"{family}, tuned"] = rcpd.tune_schedule(default, [noise], [TUNED_FOR], **settings).detector
            draw_schedules(ax, detectors)
            ax.set_title(f"ε = {label}, tuned for {objective}")
        for name, detector in found["delay"].items():
            width = widths(found["width"][name], common.streams(study, noise, 0, 64)).mean()
            lags = [common.true_delays(study, detector, common.streams(study, noise, x, 256)) for x in SHIFTS]
            rows.append([label, name, f"{width:.3f}", *map(interval, lags)])
    headings = ["ε", "Schedule", "Width", *(f"Delay at {x:g}σ" for x in SHIFTS)]
    study.publish(common.PAGE, "families", table(headings, rows))
    study.save_plot("schedules", figure)
