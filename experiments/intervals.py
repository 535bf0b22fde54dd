"""How often the intervals of `rcpd`'s estimates hold the true mean."""

from typing import Any

import jax
import numpy as np
from jax import lax

import rcpd_jax as rcpd
from experiments.study import Study, table
from experiments.suite.incidents import BACKGROUNDS

PAGE, PULLS = "live.md", (40, 100, 300)


@jax.jit
def estimates(policy: Any, rewards: Any, key: Any) -> Any:
    """After each round: the arm played, and its mean, error and pulls."""

    def step(state: Any, item: Any) -> tuple[Any, Any]:
        state = policy.update(state, arm := policy.select(state, item[1]), item[0][arm])[0]
        return state, (arm, *(column[arm] for column in policy.estimates(state)[:3]))

    return lax.scan(step, policy.init(), (rewards, jax.random.split(key, len(rewards))))[1]


def _prize(random: Any, means: np.ndarray) -> np.ndarray:
    return random.normal(np.where(means == 2, 10.0 * (random.random(means.shape) < 0.2), means), 0.05)


def run(study: Study) -> None:
    rows, shape = [], study.size((128, 3000, 3), (2, 400, 3))
    for name, (levels, sample) in (BACKGROUNDS | {"A prize": ((1, 2, 0.5), _prize)}).items():
        means, keys = np.array(levels[-3:], float), jax.random.split(jax.random.key(study.seed), shape[0])
        rewards = sample(np.random.default_rng(study.seed), np.broadcast_to(means, shape)).astype(np.float32)
        arm, mean, error, pulls = map(
            np.array, jax.vmap(estimates, (None, 0, 0))(rcpd.make_policy("rcpd", 3, shape[1]), rewards, keys)
        )
        shown, held, band = np.isfinite(error), np.abs(mean - means[arm]) <= 1.96 * error, np.digitize(pulls, PULLS)
        bands = [band == number + 1 for number in range(len(PULLS))]
        rows.append(
            [
                name,
                *(
                    f"{held[x & shown].mean():.0%} of {shown[x].mean():.0%}" if shown[x].any() else "none"
                    for x in bands
                ),
            ]
        )
    study.publish(PAGE, "intervals", table(["Pulls of the arm, from", *map(str, PULLS)], rows))
