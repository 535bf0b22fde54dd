"""The ladder, a power law and a free schedule, each tuned for width, for delay and for regret."""

import jax

import rcpd_jax as rcpd
from experiments.gradients import common
from experiments.study import Study, interval, panels, table
from rcpd_jax.gradients.families import FAMILIES
from rcpd_jax.gradients.regret_tuning import tune_for_regret
from rcpd_jax.plots.schedules import draw_schedules

SHIFTS, TUNED_FOR = (0.5, 0.7, 1.0, 2.0, 5.0), 1.0
REGRET_STEPS, REGRET_TRIALS = 20, 256  # for every family, and a sixth of what `rcpd tune` takes
widths = jax.jit(jax.vmap(common.width, (None, 0)))


def run(study: Study) -> None:
    figure, axes = panels(2, 3)
    rows, shifted_rows = [], []
    for number, (label, (noise, epsilon, scenario)) in enumerate(common.cases(study).items()):
        default = rcpd.CatoniFCS(1.0, epsilon, common.GAMMA, common.horizon(study))
        env = rcpd.make_scenario(scenario, default.horizon)
        quiet, shifted = common.streams(study, noise, 0, 64), common.streams(study, noise, TUNED_FOR, 256)
        drawn: dict[str, dict[str, rcpd.CatoniFCS]] = {"width": {}, "delay": {}, "regret": {}}
        for family in list(FAMILIES)[: study.size(3, 1)]:
            numbers, schedule_of = FAMILIES[family](default)
            start = default.replace(schedule=schedule_of(numbers))
            for objective in ("width", "delay"):
                settings = {"family": family, "objective": objective, "steps": study.size(40, 1)}
                drawn[objective][family] = rcpd.tune_schedule(default, [noise], [TUNED_FOR], **settings).detector
            found = tune_for_regret([env], family=family, steps=study.size(REGRET_STEPS, 1), trials=REGRET_TRIALS)
            drawn["regret"][family] = found.detector.replace(schedule=found.tuned["schedule"])

            row = [label, family, *(interval(widths(x, quiet), 3) for x in (start, drawn["width"][family]))]
            row += [interval(common.true_delays(study, x, shifted)) for x in (start, drawn["delay"][family])]
            rows.append(row + [interval(common.regrets(study, env, 256, **x)[0]) for x in (found.start, found.tuned)])
            print(*rows[-1], sep=" | ", flush=True)

        for name, detector in {
            "default ladder": default,
            **{f"{k}, tuned": x for k, x in drawn["delay"].items()},
        }.items():
            lags = [common.true_delays(study, detector, common.streams(study, noise, x, 256)) for x in SHIFTS]
            shifted_rows.append([label, name, *map(interval, lags)])
        for ax, (objective, detectors) in zip(axes[3 * number :], drawn.items(), strict=False):
            draw_schedules(ax, detectors | {"default ladder": detectors["ladder"].replace(schedule=None)})
            ax.set_title(f"ε = {label}, tuned for {objective}")

    headings = [
        "ε",
        "Family",
        *(f"{name}{stage}" for name in ("Width", "Delay", "Regret") for stage in ("", ", tuned")),
    ]
    study.publish(common.PAGE, "families", table(headings, rows))
    study.publish(common.PAGE, "shifts", table(["ε", "Delay at a shift of", *(f"{x:g}" for x in SHIFTS)], shifted_rows))
    study.save_plot("schedules", figure)
