"""One tuning budget for every policy: a grid of 64 points, then 64 more about the best.

A baseline must get its best setting, so this is not `regret_gradient`. With the same trials that does about as well on
most policies, but it can end in a poor local minimum, as for `ucb` on `paper-gaussian`, and it can't move a window.
"""

from typing import Any

import numpy as np

import rcpd_jax as rcpd
from experiments.study import Study

POINTS = 64
FIXED: dict[str, dict[str, Any]] = {"rcpd-paper": {"n_min": 1.0, "constant": "tight", "gamma": 0.2}}


def ranges(env: Any, name: str) -> dict[str, tuple[float, float]]:
    """The ends of each setting's logarithmic range. `discount` stands for 1 − discount."""
    sigma = env.v ** (1 / (1 + env.usual_epsilon()))
    size, forgetting = (sigma / 50, 3 * sigma), (0.1 / env.horizon, 0.1)
    spaces = {
        "rcpd-paper": {"bonus": (0.01, 0.5), "v": (env.v / 50, env.v), "exploration_rate": (0.003, 0.15)},
        "robust-ucb": {"bonus": (0.001, 1.0)},
        "ucb": {"scale": size},
        "thompson": {"sigma": size},
        "mr-ape": {"c": (0.001 * sigma, 100 * sigma)},
        "sw-ucb": {"window": (20, env.horizon), "scale": size},
        "d-ucb": {"discount": forgetting, "scale": size},
        "discounted-thompson": {"discount": forgetting, "sigma": size},
        "m-ucb": {"window": (10, 200), "threshold": (3 * sigma, 40 * sigma), "scale": size},
        "cusum-ucb": {"drift": (sigma / 10, sigma), "threshold": (sigma, 30 * sigma), "scale": size},
        "glr-ucb": {"sigma": (sigma / 5, 3 * sigma), "exploration_scale": (0.03, 1.0), "scale": size},
    }
    return spaces[name]


def tune(study: Study, env: Any, name: str, trials: int) -> tuple[dict[str, Any], rcpd.Result]:
    """The best settings on the tuning seeds, and their result on the reporting seeds."""
    bounds, fixed = ranges(env, name), dict(FIXED.get(name, {}))
    if name == "cusum-ucb":  # its published warm-up and exploration would sink every point of the grid
        fixed = {"warm_up": 20.0, "exploration_rate": (max(env.changes, 0.01) / env.horizon) ** 0.5 / 2}
    steps = study.size(round(POINTS ** (1 / len(bounds))), 2)
    axes = {key: np.geomspace(low, high, steps) for key, (low, high) in bounds.items()}
    tuning_trials, stages = study.size(64 if env.horizon < 5000 else 16, 2), []
    for _ in range(study.size(2, 1)):
        grid = {key: (1 - axis if key == "discount" else axis).tolist() for key, axis in axes.items()}
        found = rcpd.sweep(env, name, grid, study.seed, trials, tuning_trials, **fixed)
        stages.append((min(result.regret.mean() for result in found.tuning), found))
        for key, axis in axes.items():
            best, reach = axis[grid[key].index(found.best[key])], (axis[1] / axis[0]) ** 0.6
            axes[key] = np.geomspace(best / reach, best * reach, steps)
    found = min(stages, key=lambda stage: stage[0])[1]
    return found.best, found.report
