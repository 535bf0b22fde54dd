"""A jitted training loop on many gymnax environments, in which `rcpd-guarded` picks each one's rate of exploration.

The learner is Q-learning on Catch, which needs the `gymnax` extra. Half-way through, left and right are swapped. An
environment's reward for the bandit is its score in one episode. Two detectors watch the score and the learner's error,
and share one budget of false alarms. The run is saved half-way, and goes on from the file.
"""

import tempfile
from pathlib import Path
from typing import Any

import gymnax
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

import rcpd_jax as rcpd

RATES = np.array([0.01, 0.1, 0.5], np.float32)
COPIES, STEPS, STEP_SIZE = 32, 9, 0.5  # an episode has 9 steps
ENV, PARAMS = gymnax.make("Catch-bsuite")


class Trainer(rcpd.Frozen):
    """Everything that is carried is in one state, so `save_state` can keep it."""

    bandit: Any
    detector: Any
    updates: int = rcpd.static()

    def init(self) -> Any:
        watchers = jax.vmap(lambda _: self.detector.init())(jnp.arange(2))
        return jnp.int32(0), jnp.zeros((5, 10, 5, 3)), self.bandit.init(), watchers

    def step(self, state: Any, key: Array) -> tuple[Any, Any]:
        (t, q, bandit, watchers), keys = state, jax.random.split(key, COPIES + 1)
        arms = self.bandit.select_batch(bandit, keys[-1], COPIES)
        places, errors, scores = jax.vmap(episode, (None, 0, 0, None))(
            q, jnp.asarray(RATES)[arms], keys[:-1], t >= self.updates // 2
        )
        q += STEP_SIZE * jnp.zeros_like(q).at[places].add(errors) / jnp.maximum(jnp.zeros_like(q).at[places].add(1), 1)
        bandit, _ = self.bandit.update_batch(bandit, arms, scores)
        watchers, infos = jax.vmap(self.detector.step)(watchers, jnp.array([scores.mean(), jnp.abs(errors).mean()]))
        return (t + 1, q, bandit, watchers), (arms, scores.mean(), infos.alarm)


def episode(q: Array, rate: Array, key: Array, swapped: Array) -> tuple[Any, Array, Array]:
    """The places in the table `q` that one episode visits, their errors, and its score."""

    def act(state: Any, key: Array) -> tuple[Any, Any]:
        (toss, pick, move), place = jax.random.split(key, 3), (state.ball_x, state.ball_y, state.paddle_x)
        action = jnp.where(jax.random.uniform(toss) < rate, jax.random.randint(pick, (), 0, 3), q[place].argmax())
        _, after, reward, ended, _, _ = ENV.step(move, state, jnp.where(swapped, 2 - action, action), PARAMS)
        target = reward + jnp.where(ended, 0, q[after.ball_x, after.ball_y, after.paddle_x].max())
        return after, ((*place, action), target - q[place][action], reward)

    keys = jax.random.split(key, STEPS + 1)
    places, errors, rewards = lax.scan(act, ENV.reset(keys[-1], PARAMS)[1], keys[:-1])[1]
    return places, errors, rewards.sum()


@jax.jit
def train(trainer: Trainer, state: Any, keys: Array) -> tuple[Any, Any]:
    return lax.scan(trainer.step, state, keys)


class Fixed(rcpd.Policy):
    arm: Any = 0

    def init(self) -> tuple[()]:
        return ()

    def select(self, state: Any, key: Array) -> Array:
        return jnp.asarray(self.arm, jnp.int32)

    def observe(self, state: Any, arm: Array, reward: Array) -> tuple[Any, bool]:
        return state, False


def run(bandit: Any, seed: int, updates: int, checkpoint: Path | None = None) -> list[np.ndarray]:
    """Each update's arms, mean score and alarms."""
    # The chance of any false alarm is at most 5%, shared by two metrics. A mean of 32 scores has a variance under 1/32.
    trainer = Trainer(bandit, rcpd.CatoniSR(1 / COPIES, 1.0, 0.05 / (2 * updates), updates), updates)
    early, late = jax.random.split(jax.random.key(seed), (2, updates // 2))
    state, first = train(trainer, trainer.init(), early)
    if checkpoint:
        rcpd.save_state(checkpoint, trainer, state, overwrite=True)
        trainer, state, *_ = rcpd.load_state(checkpoint)
    return [np.concatenate(halves) for halves in zip(first, train(trainer, state, late)[1], strict=True)]


def main(seeds: int = 32, updates: int = 600) -> None:
    told = {"rcpd-guarded": {"v": 1.0}, "uniform": {}}  # a score lies within ±1
    bandits = {name: rcpd.make_policy(name, 3, COPIES * updates, **settings) for name, settings in told.items()}
    with tempfile.TemporaryDirectory() as folder:
        for name, bandit in (bandits | {f"always {x:g}": Fixed(3, arm) for arm, x in enumerate(RATES)}).items():
            runs = [run(bandit, seed, updates, Path(folder, "run.npz")) for seed in range(seeds)]
            _, scores, alarms = map(np.array, zip(*runs, strict=True))
            error, seen = (
                2 * scores.mean(axis=1).std(ddof=1) / seeds**0.5,
                alarms[:, updates // 2 :][:, :10].any(axis=(1, 2)),
            )
            print(f"{name}: score {scores.mean():.3f} ± {error:.3f}. The swap was seen in {seen.mean():.0%} of runs.")


if __name__ == "__main__":
    main()
