"""The made-up kinds of problem. Each is a function of a random generator and a shape."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy import stats

from experiments.suite.problem import Problem, Sampler, Shape, epochs, log_uniform, steady, wave

Kind = Callable[[Generator, Shape], Problem]


def bernoulli(random: Generator, means: np.ndarray) -> np.ndarray:
    return 1.0 * (random.random(means.shape) < means)


def gaussian(random: Generator, means: np.ndarray) -> np.ndarray:
    return means + random.standard_normal(means.shape)


def shifted(random: Generator, qualities: np.ndarray, sample: Sampler = gaussian) -> Problem:
    """Noise of size 1 about means that span 1 to 4, in any unit and with any offset."""
    unit = log_uniform(random, 0.01, 1000)
    return Problem(log_uniform(random, 1, 4) * qualities, sample).in_units(unit, unit * random.uniform(-50, 50))


def clicks(random: Generator, shape: Shape) -> Problem:
    return Problem(0.005 + 0.075 * epochs(random, shape), bernoulli)


def steady_clicks(random: Generator, shape: Shape) -> Problem:
    return Problem(0.005 + 0.075 * steady(random, shape), bernoulli)


def revenue(random: Generator, shape: Shape) -> Problem:
    """A sale with a chance of 2% to 12%. Its lognormal amount has a mean of its own for each arm."""
    sigma, amounts = random.uniform(0.5, 1.2), log_uniform(random, 0.75, 1.33, shape[0])[None, None]

    def sample(random: Generator, means: np.ndarray) -> np.ndarray:
        return bernoulli(random, means / amounts) * amounts * random.lognormal(-(sigma**2) / 2, sigma, means.shape)

    return Problem((0.02 + 0.1 * epochs(random, shape)) * amounts[0], sample).in_units(log_uniform(random, 1, 1000))


def time_outs(random: Generator, shape: Shape) -> Problem:
    """Minus a latency near 50, or with a chance of up to 4% near 2,000. The two change apart."""
    chances, sigma = 0.04 * epochs(random, shape), random.uniform(0.1, 0.4)
    latencies = 40 + 20 * (epochs if random.random() < 0.5 else steady)(random, shape)

    def sample(random: Generator, means: np.ndarray) -> np.ndarray:
        usual = latencies * random.lognormal(-(sigma**2) / 2, sigma, means.shape)
        return -np.where(random.random(means.shape) < chances, random.normal(2000, 50, means.shape), usual)

    return Problem(-(1 - chances) * latencies - chances * 2000, sample).in_units(log_uniform(random, 0.001, 1000))


def counts(random: Generator, shape: Shape) -> Problem:
    return Problem(0.5 + 5.5 * epochs(random, shape), lambda random, means: random.poisson(means))


def growing_noise(random: Generator, shape: Shape) -> Problem:
    problem = Problem(1 + 11 * epochs(random, shape), lambda random, means: random.exponential(means))
    return problem.in_units(log_uniform(random, 0.01, 1000))


def steady_and_long(random: Generator, shape: Shape) -> Problem:
    return shifted(random, steady(random, shape))


def late_rise(random: Generator, shape: Shape) -> Problem:
    qualities = steady(random, shape)
    first = qualities[0].copy()
    qualities[int(random.uniform(0.4, 0.8) * shape[1]) :, first.argmin()] = first.max() + random.uniform(0.15, 0.5)
    return shifted(random, qualities)


def drift(random: Generator, shape: Shape) -> Problem:
    return shifted(random, wave(random, shape[1], random.uniform(0.5, 3, shape[0])) / 2)


def shared_cycle(random: Generator, shape: Shape) -> Problem:
    daily = random.uniform(0.7, 2) * wave(random, shape[1], log_uniform(random, 4, 20))
    return shifted(random, epochs(random, shape) + daily)


def infinite_variance(random: Generator, shape: Shape) -> Problem:
    return shifted(random, epochs(random, shape), lambda random, means: means + random.standard_t(1.5, means.shape))


def skewed(random: Generator, shape: Shape) -> Problem:
    """Lognormal noise, added to the mean in half of the draws and multiplying it in the rest."""
    sigma, qualities = random.uniform(1, 1.5), epochs(random, shape)

    def noise(random: Generator, means: np.ndarray) -> np.ndarray:
        return random.lognormal(-(sigma**2) / 2, sigma, means.shape)

    if random.random() < 0.5:
        return shifted(random, qualities, lambda random, means: means + 2 * (noise(random, means) - 1))
    problem = Problem(1 + 3 * qualities, lambda random, means: means * noise(random, means))
    return problem.in_units(log_uniform(random, 0.01, 1000))


def many_arms(random: Generator, shape: Shape) -> Problem:
    return shifted(random, epochs(random, shape))


def jackpots(random: Generator, shape: Shape) -> Problem:
    """Gaussian rewards and a rare large win. The arms that win most have the lowest usual reward."""
    chances, prize = 0.002 + 0.028 * epochs(random, shape), log_uniform(random, 100, 1000)
    usual = -0.2 * prize * chances

    def sample(random: Generator, means: np.ndarray) -> np.ndarray:
        won = bernoulli(random, np.broadcast_to(chances, means.shape))
        return usual + random.standard_normal(means.shape) + won * random.exponential(prize, means.shape)

    return Problem(usual + prize * chances, sample)


def prizes(random: Generator, shape: Shape) -> Problem:
    """Each arm pays a steady wage or, one time in 3 to 15, a prize. Both have a little jitter."""
    qualities, chance, jitter = (
        (epochs if random.random() < 0.5 else steady)(random, shape),
        1 / log_uniform(random, 3, 15),
        log_uniform(random, 0.01, 0.1),
    )
    chances = np.where(np.arange(shape[0]) % 2, 1, chance)[None, None]

    def sample(random: Generator, means: np.ndarray) -> np.ndarray:
        return random.normal(np.where(random.random(means.shape) < chances, means / chances, 0), jitter)

    return Problem(0.5 + 1.5 * qualities, sample).in_units(log_uniform(random, 0.01, 1000))


def two_modes(random: Generator, shape: Shape) -> Problem:
    """Episodes that succeed 10% to 90% of the time, with a little jitter on each outcome."""
    jitter = log_uniform(random, 0.003, 0.1)
    problem = Problem(
        0.1 + 0.8 * epochs(random, shape), lambda random, means: random.normal(bernoulli(random, means), jitter)
    )
    return problem.in_units(190, 10)


def ratings(random: Generator, shape: Shape) -> Problem:
    return Problem(2.5 + 2.2 * epochs(random, shape), lambda random, means: 1 + random.binomial(4, (means - 1) / 4))


def successes(random: Generator, shape: Shape) -> Problem:
    """Calls that succeed 90% to 99.5% of the time, and pay one amount then and another otherwise."""
    unit = log_uniform(random, 0.01, 1000)
    return Problem(0.9 + 0.095 * epochs(random, shape), bernoulli).in_units(unit, unit * random.uniform(-5, 5))


def unequal_noise(random: Generator, shape: Shape) -> Problem:
    sizes = log_uniform(random, 0.2, 3, (1, 1, shape[0]))
    return shifted(random, epochs(random, shape), lambda random, means: random.normal(means, sizes))


def frequent_changes(random: Generator, shape: Shape) -> Problem:
    return shifted(random, epochs(random, shape, int(random.integers(20, 50))))


def short_history(random: Generator, shape: Shape) -> Problem:
    return shifted(random, epochs(random, shape, int(random.integers(1, 4))))


def random_walks(random: Generator, shape: Shape) -> Problem:
    return shifted(random, np.cumsum(random.normal(0, 0.5 / shape[1] ** 0.5, shape[::-1]), 0) + steady(random, shape))


def shared_trend(random: Generator, shape: Shape) -> Problem:
    return shifted(random, epochs(random, shape) + random.uniform(-5, 5) * np.linspace(0, 1, shape[1])[:, None])


def price_tiers(random: Generator, shape: Shape) -> Problem:
    """A visit costs 0.3, and 2% to 12% of visits buy one of three plans."""
    prices, shares = np.array([9.0, 29.0, 199.0]), np.array([0.7, 0.25, 0.05])

    def sample(random: Generator, means: np.ndarray) -> np.ndarray:
        return bernoulli(random, means / (prices @ shares)) * random.choice(prices, means.shape, p=shares)

    return Problem((0.02 + 0.1 * epochs(random, shape)) * (prices @ shares), sample).in_units(1, -0.3)


def cache_hits(random: Generator, shape: Shape) -> Problem:
    """Minus a latency with two modes, near 5 and near 80. The slow one's share is 10% to 70%."""

    def sample(random: Generator, means: np.ndarray) -> np.ndarray:
        return -(5 + 75 * bernoulli(random, (-means - 5) / 75)) * random.gamma(25, 1 / 25, means.shape)

    return Problem(-5 - 75 * (0.1 + 0.6 * epochs(random, shape)), sample)


def little_noise(random: Generator, shape: Shape) -> Problem:
    return shifted(random, log_uniform(random, 10, 300) * epochs(random, shape))


def bounded_scores(random: Generator, shape: Shape) -> Problem:
    """Scores from 0 to 1 that crowd at both ends."""
    return Problem(0.2 + 0.6 * epochs(random, shape), lambda random, means: random.beta(means, 1 - means))


def rounded_latencies(random: Generator, shape: Shape) -> Problem:
    """Minus a whole number of milliseconds, with a long tail."""
    return Problem(
        -10 - 20 * epochs(random, shape),
        lambda random, means: -5 - stats.nbinom.rvs(1.5, 1.5 / (1.5 - means - 5), random_state=random),
    )
