"""The operating curves of our detectors."""

import rcpd_jax as rcpd
from experiments.study import Study, panels

NOISES = {"Gaussian": rcpd.Gaussian(), "Student": rcpd.StudentT(3.0, 3**-0.5), "Pareto": rcpd.Pareto(1.0, 0.5)}


def run(study: Study) -> None:
    (figure, axes), times = panels(1, 3, height=4.4), study.size((200, 600, 2000), (20,))
    for ax, (name, noise) in zip(axes, list(NOISES.items())[: study.size(3, 1)], strict=False):
        bound = {"v": 1.0, "epsilon": noise.usual_epsilon()}
        settings = {"catoni-sr": bound, "catoni": bound, "ranks": {}, "self-scaled": {}}
        detectors = {label: rcpd.make_detector(label, **given) for label, given in settings.items()}
        curves = {x: rcpd.operating_curve(detectors[x], noise, 1.5, times, study.seed) for x in detectors}
        rcpd.plots.draw_operating_curves(ax, curves)
        ax.set_title(name)
    study.save_plot("operating", figure)
