"""The default search of a whole series: on made-up kinds, on noise alone, and on annotated series."""

import warnings

import numpy as np

import rcpd_jax as rcpd
from experiments.benchmarks import annotated, series_kinds, series_peers
from experiments.benchmarks.traces import ours
from experiments.study import Study, table

PAGE = "detection.md"
NOISES: dict[str, series_kinds.Noise] = {
    "Gaussian": series_kinds.gaussian,
    "Cauchy": lambda random, n: random.standard_cauchy(n),
    "Poisson(3)": lambda random, n: random.poisson(3, n),
}


def methods(study: Study) -> dict[str, series_peers.Method]:
    warnings.simplefilter("ignore")
    return {"ours": ours()} | ({} if study.quick else series_peers.peers())


def kinds(study: Study) -> None:
    every, columns = {f"Quiet: {name}": kind for name, kind in series_kinds.QUIET.items()} | series_kinds.CHANGING, {}
    for label, method in methods(study).items():
        count, shares = study.size(100 if label == "ours" else 20, 1), []
        for number, kind in enumerate(every.values()):
            samples = (kind(np.random.default_rng([study.seed, number, i])) for i in range(count))
            shares.append(np.mean([series_kinds.exactly_right(x, method(1.0 * x.values)) for x in samples]))
        columns[label] = [f"{share:.0%}" for share in (*shares, np.mean(shares), min(shares))]
    rows = zip([*every, "**Mean**", "**Worst**"], *columns.values(), strict=True)
    study.publish(PAGE, "kinds", table(["Exactly right", *columns], rows))


def false_alarms(study: Study) -> None:
    counts, rows = study.size({20: 600, 100: 600, 1000: 600, 10_000: 300}, {20: 2}), []
    for number, (name, noise) in enumerate(NOISES.items()):
        random = np.random.default_rng([study.seed, number])
        cells = []
        for n, count in counts.items():
            found = rcpd.find_changes([noise(random, n) for _ in range(count)], suspected=True)
            shares = (np.mean([any(c.suspected == x for c in changes) for changes in found]) for x in (False, True))
            cells.append("{:.1%} ({:.1%})".format(*shares))
        rows.append([name, *cells])
    study.publish(PAGE, "false alarms", table(["Length", *(f"{n:,}" for n in counts)], rows))


def real_series(study: Study) -> None:
    series, rows = annotated.read(study.data), []
    compared: dict[str, series_peers.Method] = {**methods(study), "Reporting nothing": lambda xs: []}
    for label, method in compared.items():
        found = [(method(xs), labels, len(xs)) for xs, labels in series.values()]
        f1s, covers = np.transpose([(annotated.f1(*one[:2]), annotated.cover(*one)) for one in found])
        rows.append([label, f"{f1s.mean():.3f}", f"{covers.mean():.3f}", f"{f1s.min():.2f}"])
    study.publish(PAGE, "annotated", table(["Method", "F1", "Cover", "Worst F1"], rows))
