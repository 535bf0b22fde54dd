"""Adam in a rotated basis (SOAP, by Vyas and others), on whitened inputs. The inputs are nearly collinear."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from rcpd_jax.policies.frozen.network import ArmScorer

MOMENTUM, MEMORY, TURN_EVERY = 0.9, 0.995, 20


class Moments(NamedTuple):
    """Of the gradients of one matrix."""

    mean: Array
    squares: Array  # in the rotated basis
    products: tuple[Array, Array]  # of the rows, and of the columns
    bases: tuple[Array, Array]


def first_moments(scorer: ArmScorer) -> list[Moments]:
    shapes = [(len(leaf), leaf.size // len(leaf)) for leaf in jax.tree.leaves(scorer)]
    return [
        Moments(jnp.zeros((m, n)), jnp.zeros((m, n)), (jnp.zeros((m, m)), jnp.zeros((n, n))), (jnp.eye(m), jnp.eye(n)))
        for m, n in shapes
    ]


def _direction(old: Moments, gradient: Array, count: Array) -> tuple[Array, Moments]:
    g = gradient.reshape(old.mean.shape)
    products = MEMORY * old.products[0] + g @ g.T, MEMORY * old.products[1] + g.T @ g

    def turned() -> Any:
        left, right = (jnp.linalg.eigh(product)[1] for product in products)
        return (left, right), (left.T @ old.bases[0]) ** 2 @ old.squares @ (old.bases[1].T @ right) ** 2

    (left, right), squares = lax.cond(count % TURN_EVERY == 0, turned, lambda: (old.bases, old.squares))
    mean, squares = (
        MOMENTUM * old.mean + (1 - MOMENTUM) * g,
        MEMORY * squares + (1 - MEMORY) * (left.T @ g @ right) ** 2,
    )
    sizes = jnp.sqrt((squares + 1e-4 * squares.mean()) / (1 - MEMORY**count)) + 1e-12
    step = left @ (left.T @ mean @ right / (1 - MOMENTUM**count) / sizes) @ right.T
    return step.reshape(gradient.shape), Moments(mean, squares, products, (left, right))


def whitening(inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of some rows, and the symmetric matrix that takes away their correlations."""
    variances, axes = np.linalg.eigh(np.cov(inputs.T))
    return inputs.mean(axis=0), axes / np.sqrt(np.maximum(variances, 0) + 0.03) @ axes.T


@jax.jit
def descend(
    scorer: ArmScorer, moments: list[Moments], gradient: ArmScorer, white: Any, count: Array, rate: float
) -> tuple[ArmScorer, list[Moments]]:
    """Step `count`, from 1. `white` is the `whitening` of the arms' rows, and that of the shared inputs."""

    def unwhitened(x: ArmScorer) -> ArmScorer:
        own, shared = white[0][1] @ x.own, white[1][1] @ x.shared
        return x.replace(own=own, shared=shared, first_bias=x.first_bias - white[0][0] @ own - white[1][0] @ shared)

    leaves, structure = jax.tree.flatten(jax.vjp(unwhitened, scorer)[1](gradient)[0])
    steps, new = zip(*(_direction(old, leaf, count) for old, leaf in zip(moments, leaves, strict=True)), strict=True)
    return jax.tree.map(
        lambda x, step: x - rate * step, scorer, unwhitened(jax.tree.unflatten(structure, steps))
    ), list(new)
