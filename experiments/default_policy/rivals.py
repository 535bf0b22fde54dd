"""The suite, and every baseline on it as published and as tuned. This is the slow part, so it is saved."""

from typing import Any

import rcpd_jax as rcpd
from experiments.study import ROOT, Study, main
from experiments.tuning import published, tune

BASELINES = (
    "sw-ucb", "d-ucb", "m-ucb", "cusum-ucb", "glr-ucb", "discounted-thompson",
    "ucb", "thompson", "robust-ucb", "mr-ape",
)  # fmt: skip
SHORT = ("paper-gaussian", "paper-pareto")
OTHERS = ("crypto", *(f"stationary-{n}" for n in range(1, 5)), "student-t", "many-arms", "worst-arm", "skewed")


def trials(study: Study) -> int:
    return study.size(512, 8)


def suite(study: Study) -> dict[str, Any]:
    if study.quick:
        return {"stationary-1": rcpd.make_scenario("stationary-1")}
    envs = {name: rcpd.make_scenario(name) for name in SHORT}
    envs |= {f"{name}, T = 15,000": rcpd.make_scenario(name, 15000) for name in SHORT}
    envs |= {name: rcpd.make_scenario(name) for name in OTHERS}
    if (study.data / "rtt").is_dir():
        envs["routes"] = rcpd.make_scenario("routes", folder=study.data / "rtt")
    return envs


def rivals(study: Study, name: str, env: Any) -> dict[str, rcpd.Result]:
    """Results labelled NAME and "NAME, tuned". Delete results/rivals to have them run again."""
    folder = study.out if study.quick else ROOT / "results"
    path = folder / "rivals" / f"{name}, seed {study.seed}.npz"
    if not path.exists():
        results, settings = {"oracle-restart": published(study, env, "oracle-restart", trials(study))}, {}
        for baseline in BASELINES[: study.size(None, 1)]:
            settings[baseline], results[f"{baseline}, tuned"] = tune(study, env, baseline, trials(study))
            results[baseline] = published(study, env, baseline, trials(study))
        rcpd.save_results(path, results, settings)
    return rcpd.load_results(path).results


def run(study: Study) -> None:
    for name, env in suite(study).items():
        means = {label: result.regret.mean() for label, result in rivals(study, name, env).items()}
        print(
            name,
            {label: round(float(means[label]), 1) for label in sorted(means, key=means.__getitem__)[:4]},
            flush=True,
        )


if __name__ == "__main__":
    main(run)
