"""The default policy's score without each of its parts."""

from typing import Any

from experiments.study import Study, table
from experiments.suite import catalogue
from experiments.suite.report import PAGE, by_kind, geometric_mean, measure, worst

NEVER = 1e6  # as good as infinite
WITHOUT: dict[str, dict[str, Any]] = {
    "Nothing": {},
    "Outliers": {"first_outliers": 1e-20},
    "Sharing the noise between arms": {"pooling": 1e-3},
    "Sharing surprise between arms": {"contagion": 0.0, "suspicion": 0.0},
    "The shared shift and the echo": {"significance": NEVER},
    "Looking for unseen changes": {"vigilance": 0.0, "suspicion": 0.0},
    "Doubt about the means": {"width": 1e-3},
    "The pulls that look for a prize": {"curiosity": 0.0},
    "The wider scale for two modes": {"blur": 0.0},
    "More checks when the noise is small": {"clarity": 0.0},
    "The leader's share in the prior": {"hope": 0.0},
    "Starting afresh after an incident": {"respite": NEVER},
}


def run(study: Study) -> None:
    kinds = study.size([kind for kind in catalogue.all_kinds(study.data) if kind != "yahoo"], ["Short history"])
    entries = catalogue.draw(study.seed, study.size(2, 1), kinds, study.data)
    means = by_kind(measure(entries, {part: ("rcpd", given) for part, given in WITHOUT.items()}, study.size(16, 2)))
    rows = []
    for part, settings in WITHOUT.items():
        ratios = {kind: score / means["Nothing"][kind] for kind, score in means[part].items()}
        given = ", ".join(f"`{name}={value:g}`" for name, value in settings.items())
        rows.append([part, given, f"{geometric_mean(ratios.values()):.2f}", worst(ratios)])
    study.publish(PAGE, "ablation", table(["Without", "Settings", "Score grows by", "At most"], rows[1:]))
