"""What tuning a schedule gains and loses, and how width, delay and regret answer to each setting."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from matplotlib import ticker

import rcpd_jax as rcpd
from experiments.paper.delays import first_alarms
from experiments.study import Study, interval, main, median_interval, panels, table

PAGE, HORIZON, CHANGE, GAMMA = "gradients.md", 500, 300, 1e-3
CASES = {"Gaussian": (rcpd.Gaussian(), 1.0), "Pareto": (rcpd.Pareto(1.0, 0.5), 0.5)}
SHIFTS, TUNED_FOR = (0.5, 0.7, 1.0, 2.0, 4.0, 10.0), 1.0


def streams(study: Study, noise: Any, shift: float, count: int, length: int = HORIZON, change: int = CHANGE) -> Any:
    """Seeded apart from the tuning, whose key is 0."""
    return noise.sample(jax.random.key(study.seed), np.tile(shift * (np.arange(length) >= change), (count, 1)))


def true_delays(detector: Any, xs: Any) -> np.ndarray:
    alarms = np.asarray(first_alarms(detector, xs))
    return np.where(alarms < 0, np.inf, alarms - CHANGE)[(alarms < 0) | (alarms >= CHANGE)]


def plain_ticks(axes: Any) -> None:
    """A few round numbers on logarithmic axes. Matplotlib's own overlap where an axis spans about one decade."""
    for axis in (axes.xaxis, axes.yaxis):
        low, high = axis.get_view_interval()
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(ticker.NullFormatter())


def gains(study: Study) -> None:
    figure, axes = panels(2, 2)
    rows = []
    for column, (name, (noise, epsilon)) in enumerate(list(CASES.items())[: study.size(2, 1)]):
        default = rcpd.CatoniFCS(1.0, epsilon, GAMMA, HORIZON)
        tuned = rcpd.tune_schedule(default, [noise], [TUNED_FOR], steps=study.size(40, 1)).detector
        lags = [
            [true_delays(d, streams(study, noise, shift, study.size(2000, 8))) for shift in SHIFTS]
            for d in (default, tuned)
        ]
        rows += [
            [f"{name}, {label}", *map(median_interval, row)]
            for label, row in zip(("default", "tuned"), lags, strict=True)
        ]
        ratios = [
            np.median(b) / np.median(a) if np.isfinite(np.median(a)) else np.nan for a, b in zip(*lags, strict=True)
        ]
        rows.append([f"**{name}, change**", *(f"**{r - 1:+.0%}**" if np.isfinite(r) else "" for r in ratios)])

        for label, detector in (("the paper's ladder", default), ("tuned", tuned)):
            ladder = detector.sequence().schedule
            axes[column].loglog(ladder.lambdas(1, 1.0, epsilon, GAMMA)[:, 0], ladder.shares, "o", label=label)
        axes[column].set(title=f"{name}: the rungs", xlabel="lambda", ylabel="share of gamma")
        short, ax = default.replace(horizon=study.size(160, 16)), axes[column + 2]
        ages = np.arange(1, short.horizon + 1)
        stitched = short.sequence().schedule.lambdas(1, 1.0, epsilon, GAMMA)[:, 0]
        ax.loglog(
            ages,
            stitched[np.maximum(np.ceil(np.log(ages)) - 1, 0).astype(int)],
            label="the paper's rung for that length",
        )
        for family in study.size(("power-law", "free"), ()):
            schedule = rcpd.tune_schedule(short, [noise], [2.0], family=family, steps=20).detector.schedule
            ax.loglog(ages, schedule.lambdas(short.horizon, 1.0, epsilon, GAMMA)[0], label=f"{family}, tuned")
        ax.set(title=f"{name}: lambda by age, for a shift of 2", xlabel="age of the sequence", ylabel="lambda")
        for each in (axes[column], ax):
            each.legend(frameon=False)
            plain_ticks(each)
    study.publish(PAGE, "tuning", table(["Median delay at a shift of", *(f"{shift:g}" for shift in SHIFTS)], rows))
    study.save_plot("schedules", figure)


def sensitivities(study: Study) -> None:
    """On Pareto noise with v = 1 at ε = ½."""
    noise, length, change = CASES["Pareto"][0], study.size(160, 16), study.size(100, 8)
    quiet, shifted = (streams(study, noise, shift, study.size(32, 2), length, change) for shift in (0.0, 2.0))
    base = rcpd.CatoniFCS(1.0, 0.5, GAMMA, length)

    def width(detector: Any) -> jax.Array:
        lower, upper = jax.vmap(
            lambda xs: rcpd.catoni_interval(xs, detector.schedule, detector.v, detector.epsilon, GAMMA)
        )(quiet)
        return jnp.mean(upper - lower)

    def delay(detector: Any) -> jax.Array:
        return jax.vmap(lambda xs: rcpd.smooth_delay(detector, xs, change, 0.05))(shifted).mean()

    figure, axes = panels(2, 3)
    by_age = base.replace(schedule=rcpd.PowerLaw.for_moment(1.0, 0.5, GAMMA).lambdas(length, 1.0, 0.5, GAMMA)[0])
    for row, (name, measure) in enumerate({"width": width, "delay": delay}.items()):
        value_and_grad = jax.jit(jax.value_and_grad(measure))
        if not study.quick:
            value, gradient = value_and_grad(by_age)
            axes[3 * row].semilogx(np.arange(1, length + 1), gradient.schedule.values * by_age.schedule.values / value)
        axes[3 * row].axhline(0, color="0.6", linewidth=0.8)
        axes[3 * row].set(title="Wang and Ramdas's schedule", xlabel="age i", ylabel=f"∂ ln {name} / ∂ ln λᵢ")
        for column, (setting, values) in enumerate(
            {"v": np.geomspace(0.1, 4, 7), "epsilon": np.linspace(0.3, 0.9, 7)}.items(), 1
        ):
            ax = axes[3 * row + column]
            for x in values.tolist():
                value, gradient = value_and_grad(base.replace(**{setting: x}))
                steps = np.array([-1, 1]) * (0.15 * x if setting == "v" else 0.03)
                ax.plot(x + steps, value + steps * getattr(gradient, setting), "C1", x, value, "C0o")
            ax.axvline(getattr(base, setting), color="0.6", linestyle=":")
            ax.set(
                title="The ladder, with gradients as tangents", xlabel=f"assumed {setting} (dotted: true)", ylabel=name
            )
    study.save_plot("sensitivities", figure)

    rows, long = [], streams(study, noise, 0.0, study.size(2000, 8))
    for v, epsilon in ((1.0, 0.5), (4.0, 0.5), (0.25, 0.5), (0.05, 0.5), (1.0, 0.25), (1.0, 1.0)):
        detector = rcpd.CatoniFCS(v, epsilon, GAMMA, HORIZON)
        lags = true_delays(detector, streams(study, noise, 1.0, len(long)))
        rows.append([v, epsilon, median_interval(lags), f"{np.mean(first_alarms(detector, long) >= 0):.1%}"])
    study.publish(PAGE, "wrong", table(["Assumed v", "Assumed ε", "Median delay", "False alarms in 500 samples"], rows))


def regret_differences(study: Study) -> None:
    env, rows = rcpd.make_scenario("paper-pareto", study.size(5000, 100)), []
    base = {"v": 3.0, "epsilon": 0.5, "false_alarm": 0.05, "exploration_scale": 0.1}
    nudged = [base | {name: base[name] * factor} for name in base for factor in (1.1, 1 / 1.1)]
    policies = rcpd.stack([rcpd.policy_for(env, "rcpd-certified", **settings) for settings in nudged])
    regrets = rcpd.simulate(env, policies, study.seed, study.size(512, 4)).regret
    for name, up, down in zip(base, regrets[::2], regrets[1::2], strict=True):
        rows.append([f"`{name}` = {base[name]:g}", interval((up - down) / regrets.mean() / (2 * np.log(1.1)), 2)])
    study.publish(PAGE, "regret", table(["Setting", "∂ ln regret / ∂ ln setting"], rows))


def tuned_regret(study: Study) -> None:
    """A ladder tuned for the detector's delay at a shift of 2, given to the detector and the index alike."""
    rows = []
    for name in study.size(("paper-gaussian", "paper-pareto"), ("paper-pareto",)):
        env: Any = rcpd.make_scenario(name, study.size(1500, 50))
        detector = rcpd.CatoniFCS(env.v, env.usual_epsilon(), 0.05 / env.horizon, study.size(160, 16))
        tuned = rcpd.tune_schedule(detector, [env.noise], [2.0], steps=study.size(20, 1)).detector.schedule
        policies = [rcpd.policy_for(env, "rcpd-certified", schedule=x) for x in (rcpd.Ladder(detector.horizon), tuned)]
        result = rcpd.simulate(env, rcpd.stack(policies), study.seed, study.size(256, 4))
        cells = zip(result.regret, result.alarms.mean(axis=1), strict=True)
        rows.append([f"`{name}`", *(f"{interval(regret)} ({alarms:.2f})" for regret, alarms in cells)])
    headings = ["Regret (alarms)", "That ladder untuned", "Tuned"]
    study.publish(PAGE, "tuned regret", table(headings, rows))


if __name__ == "__main__":
    main(gains, sensitivities, regret_differences, tuned_regret)
