"""Noise families by name."""

from rcpd_jax.environments.noise.arrivals import Exponential, Poisson
from rcpd_jax.environments.noise.base import Noise
from rcpd_jax.environments.noise.lognormal import LogNormal, Revenue, TimeOuts
from rcpd_jax.environments.noise.pareto import Pareto
from rcpd_jax.environments.noise.symmetric import Gaussian, Laplace, StudentT
from rcpd_jax.environments.noise.two_point import Bernoulli, TwoPoint

NOISES: dict[str, type[Noise]] = {
    "gaussian": Gaussian,
    "laplace": Laplace,
    "student-t": StudentT,
    "pareto": Pareto,
    "bernoulli": Bernoulli,
    "two-point": TwoPoint,
    "poisson": Poisson,
    "exponential": Exponential,
    "lognormal": LogNormal,
    "revenue": Revenue,
    "time-outs": TimeOuts,
}
