"""The operating curves of our detectors, and how near `calibrate` comes to the mean time that it is asked for."""

import rcpd_jax as rcpd
from experiments.study import Study, panels, table

NOISES = {"Gaussian": rcpd.Gaussian(), "Student": rcpd.StudentT(3.0, 3**-0.5), "Pareto": rcpd.Pareto(1.0, 0.5)}


def run(study: Study) -> None:
    (figure, axes), rows, times = panels(1, 3, height=4.4), [], study.size((200, 600, 2000), (20,))
    for ax, (name, noise) in zip(axes, list(NOISES.items())[: study.size(3, 1)], strict=False):
        bound = {"v": 1.0, "epsilon": noise.usual_epsilon()}
        settings = {"catoni-sr": bound, "catoni": bound, "ranks": {}, "self-scaled": {}}
        detectors = {label: rcpd.make_detector(label, **given) for label, given in settings.items()}
        curves = {x: rcpd.operating_curve(detectors[x], noise, 1.5, times, study.seed) for x in detectors}
        rcpd.plots.draw_operating_curves(ax, curves)
        ax.set_title(name)
        for label, curve in curves.items():
            points = zip(curve.delay, curve.delay_error, curve.mean_time, strict=True)
            rows.append([name, f"`{label}`", *("{:.1f} ± {:.1f} ({:,.0f})".format(*point) for point in points)])
    study.publish("detection.md", "operating", table(["Noise", "Detector", *(f"{x:,}" for x in times)], rows))
    study.save_plot("operating", figure)
