"""The comparisons and verdicts that the paper's experiments share."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

import rcpd_jax as rcpd
from experiments.study import Study, ratio, surely_less, table
from experiments.tuning import tune

PAGE = "claims.md"
PRINTED, CERTIFIED, TUNED = "rcpd-paper", "rcpd-certified", "rcpd-paper, tuned"
HEADLINE_TRIALS = 4096  # on the paper's two main instances, each by itself, so that every table has the same figures
Results = dict[str, rcpd.Result]


def compare(study: Study, env: Any, rivals: Sequence[str] = (), trials: int = 1024) -> Results:
    """Algorithm 1 as printed and tuned, `rcpd-certified`, and each rival as published and tuned."""
    found = study.compare(env, [PRINTED, CERTIFIED, *rivals], trials)
    tuned = {f"{name}, tuned": tune(study, env, name, found.regret.shape[2])[1] for name in (PRINTED, *rivals)}
    return dict(zip(found.policies, found.results[0], strict=True)) | tuned


def claim(text: str, judge: Callable[[bool], tuple[bool, str]]) -> list[str]:
    """A row of the verdicts. `judge(tuned)` says whether the claim holds, and gives the figure."""
    (printed, printed_figure), (tuned, tuned_figure) = judge(False), judge(True)
    verdict = "holds as printed" if printed else "holds once tuned" if tuned else "does not hold"
    return [text, printed_figure, tuned_figure, f"**{verdict}**"]


def fact(text: str, holds: bool, figure: str) -> list[str]:
    """A row for a claim that no tuning affects."""
    return claim(text, lambda tuned: (holds, "the same" if tuned else figure))


def pair(results: Results, rival: str, tuned: bool) -> tuple[np.ndarray, np.ndarray]:
    """The regrets of Algorithm 1 and a rival, both tuned or neither."""
    return results[TUNED if tuned else PRINTED].regret, results[f"{rival}, tuned" if tuned else rival].regret


def beats(results: Results, rival: str, where: str) -> list[str]:
    def judge(tuned: bool) -> tuple[bool, str]:
        ours, theirs = pair(results, rival, tuned)
        return surely_less(ours, theirs), f"{ratio(ours, theirs)} times"

    return claim(f"Less regret than {rival} {where}", judge)


def growth(result: rcpd.Result, start: int = 0) -> float:
    """The regret of the last third of the rounds after `start`, over that of the first third."""
    edges = np.linspace(start, result.times[-1], 4)
    first, _, last = np.diff(np.interp(edges, np.append(0, result.times), np.append(0, result.regret_curve)))
    return float(last / first)


def publish_claims(study: Study, section: str, rows: Iterable[Sequence[str]]) -> None:
    study.publish(PAGE, section, table(["Claim", "As printed", "Tuned", "Verdict"], rows))
