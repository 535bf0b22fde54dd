"""Piecewise-stationary environments with random rewards."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from rcpd_jax.environments.base import Environment, over_members, plain
from rcpd_jax.environments.noise import Gaussian, Noise
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import Scalar, as_float, compiled, is_traced, static


class PiecewiseStationary(Environment):
    """An environment whose means are constant between breakpoints, with independent rewards about them.

    Attributes:
      means: one row for each epoch, and one column for each arm.
      breakpoints: the first round of each epoch after the first.
      horizon: the number of rounds.
      noise: the family of the rewards.
      epsilon: what policies are told about the tails. The default is 1, or a lower one if the noise's tails need it.
      arm_names: for plots and files.

    >>> env = PiecewiseStationary([[0.0, 1.0], [1.0, 0.0]], [500], horizon=1000, noise=Gaussian(2.0))
    >>> print(env.n_arms, env.changes, f"{env.v:.3f}")
    2 1 4.000
    """

    noise: Noise = Gaussian()
    epsilon: Scalar | None = None
    arm_names: tuple[str, ...] = static(default=())

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.component("noise", self.noise, "sample", "moment")
        self._set(arm_names=tuple(self.arm_names))
        for path, leaf in jax.tree.leaves_with_path(self.noise):
            if np.shape(leaf) not in ((), (self.n_arms,)):
                name = f"noise{jax.tree_util.keystr(path)}"
                raise checks.InputError(f"{name} must be one number, or one for each of the {self.n_arms} arms.")
        if len(self.arm_names) not in (0, self.n_arms):
            raise checks.InputError(f"There are {len(self.arm_names)} arm names for {self.n_arms} arms.")
        if self.epsilon is not None:
            checks.moment_order(self.epsilon)
        self.noise.check_means(self.means)

    def _noise_of(self, arm: Array) -> Noise:
        return jax.tree.map(lambda leaf: as_float(leaf)[arm] if jnp.ndim(leaf) else leaf, self.noise)

    def reward(self, t: Array, arm: Array, key: Array) -> Array:
        # A bandit sees one arm a round, so all arms can share the round's random draw.
        return self._noise_of(arm).sample(key, self.means_at(t)[arm])

    @compiled
    def _moments(self, epsilon: Scalar, table: Any) -> Array:
        def of_arm(arm: Array, means: Array) -> Array:
            return self._noise_of(arm).moment(epsilon, means).max()

        return jax.vmap(of_arm)(jnp.arange(self.n_arms), as_float(table).T)

    def _every_mean(self) -> Any:
        return self.means

    @over_members(lambda moments: plain(moments.max()))
    def moment(self, epsilon: Scalar) -> float:
        checks.moment_order(epsilon)
        moments = self._moments(epsilon, self._every_mean())
        return plain((jnp if is_traced(moments) else np).asarray(moments).max(), ".6g")

    @over_members(lambda epsilons: plain(epsilons.min()))
    def usual_epsilon(self) -> float:
        epsilon = self.noise.usual_epsilon() if self.epsilon is None else self.epsilon
        return plain((jnp if is_traced(epsilon) else np).min(epsilon), ".6f")
