"""One measurement in a process of its own: `python -m experiments.benchmarks.jobs JOB ARGUMENTS_AS_JSON`.

It prints the seconds to compile, the best seconds to run, the peak memory and a check value, as JSON.
"""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from experiments.benchmarks.memory import peak_mib

Figures = dict[str, float]


def timed(work: Callable[[], Any], repeats: int) -> tuple[Any, Figures]:
    """The first call includes compilation, and the best of the others doesn't."""
    seconds = []
    for _ in range(1 + repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return result, {"compile": max(seconds[0] - min(seconds[1:]), 0), "run": min(seconds[1:])}


def streams(count: int, length: int) -> np.ndarray:
    """Unit Gaussian noise that shifts by 1.5 half-way."""
    return (np.random.default_rng(0).normal(size=(count, length)) + 1.5 * (np.arange(length) >= length // 2)).astype(
        "f"
    )


def detector(kind: str, epsilon: float, count: int, length: int, repeats: int = 3) -> Figures:
    """Each kind of the Catoni detector on the same streams. The check is the mean first alarm."""
    xs, gamma = streams(count, length), 1e-3 / length
    work: Callable[[], Any]
    if kind == "numba":
        from experiments.benchmarks import numba_witness

        rungs = numba_witness.ladder(1.0, epsilon, gamma, length)

        def work() -> Any:
            return numba_witness.alarms(xs, rungs, np.float32(1 + epsilon), 1.0)
    else:
        import jax

        import rcpd_jax as rcpd

        if kind in ("self-scaled", "ranks"):
            ours = rcpd.make_detector(kind, gamma=gamma)
        else:
            ours = (rcpd.CatoniSR if kind == "summed" else rcpd.CatoniFCS)(1.0, epsilon, gamma, length)
        streaming = jax.jit(jax.vmap(lambda xs: jax.lax.scan(ours.step, ours.init(), xs)[1].alarm))

        def work() -> Any:
            return np.asarray(streaming(xs))

    alarms, figures = timed(work, repeats)
    return figures | {"check": float(alarms.argmax(axis=1).mean())}


def river(name: str, count: int, length: int) -> Figures:
    from river import drift

    def work() -> None:
        for xs in streams(count, length).tolist():
            peer = getattr(drift, name)()
            for x in xs:
                peer.update(x)

    return timed(work, 2)[1] | {"compile": 0.0}


def bandit(name: str, horizon: int | None, trials: int, repeats: int = 1, scenario: str = "paper-gaussian") -> Figures:
    """A policy on a scenario. Its name may end in :engine=NAME. The check is the regret."""
    import rcpd_jax as rcpd

    rcpd.use_all_cores()
    env, (name, _, engine) = rcpd.make_scenario(scenario, horizon), name.partition(":engine=")
    policy = rcpd.policy_for(env, name, **{"engine": engine} if engine else {})
    results = [rcpd.simulate(env, policy, 0, trials) for _ in range(repeats)]
    run = min(result.run_seconds for result in results)
    return {"compile": results[0].compile_seconds, "run": run, "check": float(results[0].regret.mean())}


if __name__ == "__main__":
    found = globals()[sys.argv[1]](**json.loads(sys.argv[2]))
    print(json.dumps(found | {"memory": peak_mib()}))
