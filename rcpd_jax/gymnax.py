"""Our environments for gymnax 1.x. This module needs the `gymnax` extra, and must be imported by name."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from rcpd_jax.environments.base import pull
from rcpd_jax.runtime.pytree import as_arm

try:
    from flax import struct
    from gymnax.environments import environment, spaces
except ImportError as error:
    raise ImportError('rcpd_jax.gymnax needs gymnax. From a clone, run: pip install ".[gymnax]"') from error

__all__ = ["BanditEnv"]


@struct.dataclass
class BanditState(environment.EnvState):
    last_arm: Array  # -1 for none
    last_reward: Array


@struct.dataclass
class BanditParams(environment.EnvParams):
    env: Any = None


class BanditEnv(environment.Environment):
    """One of our environments behind gymnax's interface. An episode is one horizon, and ends by truncation.

    The observation is the last arm, one-hot, then the last reward, then the share of the horizon gone. `info["regret"]`
    is the round's regret. `params.env` is traced, so `vmap` can run a stack of environments. An action out of range
    plays no arm, and its reward and regret are NaN.

    Args:
      env: the environment, such as one from `make_scenario`.
    """

    def __init__(self, env: Any) -> None:
        self.env = env

    @property
    def default_params(self) -> BanditParams:
        return BanditParams(max_steps_in_episode=self.env.horizon, env=self.env)

    @property
    def name(self) -> str:
        return "PiecewiseBandit-rcpd"

    @property
    def num_actions(self) -> int:
        return self.env.n_arms

    def reset_env(self, key: Array, params: BanditParams) -> tuple[Array, BanditState]:
        state = BanditState(time=jnp.int32(0), last_arm=jnp.int32(-1), last_reward=jnp.zeros(()))
        return self.get_obs(state, params), state

    def step_env(self, key: Array, state: BanditState, action: Any, params: BanditParams) -> tuple[Any, ...]:
        arm = as_arm(action)
        reward, regret = pull(params.env, state.time, arm, key)
        played = ~jnp.isnan(regret)
        state = BanditState(
            time=state.time + 1, last_arm=jnp.where(played, arm, -1), last_reward=jnp.where(played, reward, 0)
        )
        return self.get_obs(state, params), state, reward, jnp.bool_(False), {"regret": regret}

    def get_obs(self, state: BanditState, params: Any = None, key: Any = None) -> Array:
        played = jnp.arange(self.num_actions) == state.last_arm
        return jnp.append(played, jnp.stack([state.last_reward, state.time / self.env.horizon]))

    def is_terminated(self, state: BanditState, params: BanditParams) -> Array:
        return jnp.bool_(False)

    def action_space(self, params: Any = None) -> Any:
        return spaces.Discrete(self.num_actions)

    def observation_space(self, params: Any = None) -> Any:
        return spaces.Box(-jnp.inf, jnp.inf, (self.num_actions + 2,), jnp.float32)

    def state_space(self, params: Any = None) -> Any:
        arm = spaces.Box(-1, self.num_actions - 1, (), jnp.int32)
        reward = spaces.Box(-jnp.inf, jnp.inf, (), jnp.float32)
        return spaces.Dict({"time": spaces.Discrete(self.env.horizon + 1), "last_arm": arm, "last_reward": reward})
