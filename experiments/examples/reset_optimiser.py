"""A detector in a scanned and vmapped optax loop: it watches the loss, and resets the optimiser on a change."""

from typing import Any

import jax
import jax.numpy as jnp
import optax

import rcpd_jax as rcpd

STEPS, CHANGE = 2000, 1000
optimiser = optax.adam(lambda count: 3 / (10 + count))  # by the change, its rate is too small to follow
detector = rcpd.SelfScaledFCS(gamma=1e-5, min_shift=1.0, capacity=512)


def train(key: jax.Array, watch: bool) -> tuple[jax.Array, jax.Array]:
    """Fit a regression with heavy-tailed noise. Returns the final error, and the steps at which it reset."""

    def step(carry: Any, t: jax.Array) -> tuple[Any, jax.Array]:
        weights, optimiser_state, detector_state = carry
        x_key, noise_key = jax.random.split(jax.random.fold_in(key, t))
        x = jax.random.normal(x_key, (8, 4))
        y = rcpd.StudentT(1.5, 0.1).sample(noise_key, x @ jnp.full(4, jnp.where(t < CHANGE, 1.0, -3.0)))
        loss, gradient = jax.value_and_grad(lambda w: optax.huber_loss(x @ w, y).mean())(weights)
        updates, optimiser_state = optimiser.update(gradient, optimiser_state)

        detector_state, info = detector.step(detector_state, loss)
        reset = info.alarm & watch
        optimiser_state = optax.tree.where(reset, optimiser.init(weights), optimiser_state)
        return (optax.apply_updates(weights, updates), optimiser_state, detector_state), reset

    weights = jnp.zeros(4)
    (weights, _, _), resets = jax.lax.scan(step, (weights, optimiser.init(weights), detector.init()), jnp.arange(STEPS))
    return jnp.abs(weights + 3).max(), resets


def main() -> dict[bool, tuple[jax.Array, jax.Array]]:
    runs = jax.jit(jax.vmap(train, (0, None)))
    results = {watch: runs(jax.random.split(jax.random.key(0), 32), watch) for watch in (False, True)}
    for watch, (errors, _) in results.items():
        print(f"{'with' if watch else 'without'} the detector: final error {errors.mean():.3f}")
    return results


if __name__ == "__main__":
    main()
