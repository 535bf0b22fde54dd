"""The obstacle course: every recommended policy and detector must still do its job well in every condition.

A new fault becomes a new row, and a new recommendation gets every row.
"""

import dataclasses
import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import rcpd_jax as rcpd
from experiments.shapes import SHAPES

ROUNDS, TRIALS = 4096, 16
LATER = np.arange(ROUNDS)[:, None] >= ROUNDS // 2
STEADY, SWAP = np.array([0.0, 1.0, 2.0]), np.where(LATER, [0.0, 1.0, 2.0], [2.0, 1.0, 0.0])


def about(means, unit=1.0, offset=0.0, noise=1.0):
    """Rewards with Student noise of the variance 1, and their means, in some units."""

    def draw(random):
        rewards = means + noise * random.standard_t(4, (TRIALS, ROUNDS, np.shape(means)[-1])) / 2**0.5
        return offset + unit * rewards, offset + unit * np.asarray(means), unit**2

    return draw


def shaped(name):
    def draw(random):
        values = SHAPES[name](random)
        rewards = values[np.arange(3), random.integers(values.shape[1], size=(TRIALS, ROUNDS, 3))]
        return rewards, values.mean(axis=1), values.var(axis=1).max()

    return draw


def spoilt(draw, where, value=np.nan):
    """Some of the rewards are replaced."""

    def spoil(random):
        rewards, means, v = draw(random)
        return np.where(where(random), value, rewards), means, v

    return spoil


def lost(share):
    return lambda random: random.random((TRIALS, ROUNDS, 1)) < share


@dataclasses.dataclass(frozen=True)
class Row:
    draw: Callable = dataclasses.field(default_factory=lambda: about(SWAP))
    most: float = 0.25  # of uniform play's regret
    horizon: int = ROUNDS  # that it is told
    batch: int = 0
    late: int = 0
    masked: bool = False
    dead: int | None = None  # the arm that pays NaN in the second half. Only its pulls then count as regret
    engine: str | None = None
    keys: str = "threefry2x32"
    saved: bool = False
    deadline: int = 60  # samples for a detector, as suits a shift of 2σ
    quick: bool = True  # whether `make test` runs it


POLICY_ROWS = {
    "plain": Row(),
    "no noise": Row(about(SWAP, noise=0.0)),
    "tiny rewards": Row(about(SWAP, 1e-12)),
    "huge rewards": Row(about(SWAP, 1e12)),
    "an offset": Row(about(SWAP, offset=-1e4)),
    "one absurd reward": Row(spoilt(about(SWAP), lambda _: np.arange(ROUNDS)[:, None] == 300, 1e30), 0.3),
    "a prize one time in five": Row(shaped("A wage, or a prize one time in five"), 0.4),
    "returns of 10 or 200": Row(shaped("Returns of 10 or 200, or a steady 80")),
    "successes with jitter": Row(shaped("Successes with jitter")),
    "time-outs": Row(shaped("Time-outs on the quickest arms")),
    "clicks": Row(shaped("Clicks")),
    "masks": Row(masked=True),
    "half the rewards missing": Row(spoilt(about(SWAP), lost(0.5))),
    "nine in ten missing": Row(spoilt(about(STEADY), lost(0.9))),
    "the worst arm stops answering": Row(about(STEADY), dead=0),
    "the best arm stops answering": Row(about(STEADY), dead=2),
    "saved and resumed": Row(saved=True),
    "late rewards": Row(about(STEADY), late=200, quick=False),
    "large batches": Row(about(STEADY), batch=256, quick=False),
    "many arms in large batches": Row(about(2.0 * (np.arange(40) == 17)), 0.3, batch=256, quick=False),
    "past the horizon": Row(horizon=ROUNDS // 8, quick=False),
    "the lattice": Row(engine="lattice", quick=False),
    "rbg keys": Row(keys="rbg", quick=False),
}
SLOW = ("v=auto", "rcpd")  # `make test` meets rcpd as the guard's advisor
POLICIES = {
    "rcpd-guarded": lambda *shape, v, engine: rcpd.make_policy("rcpd-guarded", *shape, v=v, engine=engine),
    "v=auto": lambda *shape, v, engine: rcpd.make_policy("rcpd-guarded", *shape, v="auto", engine=engine),
    "rcpd": lambda *shape, v, engine: rcpd.make_policy("rcpd", *shape),
}


@functools.partial(jax.jit, static_argnums=5)
def play(policy, states, rewards, masks, keys, batch):
    """Each trial's last state and its arms."""

    def step(state, item):
        paid, mask, key = item
        if not batch:
            return policy.update(state, arm := policy.select(state, key, mask), paid[arm])[0], arm
        arms = policy.select_batch(state, key, batch, mask)
        return policy.update_batch(state, arms, paid[jnp.arange(batch), arms])[0], arms

    def trial(state, table, key):
        table, each = (table.reshape(-1, batch, table.shape[-1]), masks[::batch]) if batch else (table, masks)
        state, arms = jax.lax.scan(step, state, (table, each, jax.random.split(key, len(table))))
        return state, arms.ravel()

    return jax.vmap(trial)(states, rewards, keys)


def served(policy, rewards, late):
    """The arms of an agent whose rewards come late."""
    agent, arms = rcpd.Agent(policy), []
    for t in range(ROUNDS):
        arms.append(agent.select())
        if t >= late:
            agent.update(arms[t - late], rewards[t - late, arms[t - late]])
    return arms


def through_files(component, states, folder):
    rcpd.save_state(folder / "states.npz", component, states)
    return rcpd.load_state(folder / "states.npz").state


def fresh(component):
    return jax.tree.map(lambda leaf: np.stack([leaf] * TRIALS), component.init())


def share_of_uniform_regret(build, row, folder=None):
    random = np.random.default_rng(0)
    rewards, means, v = row.draw(random)
    n_arms = rewards.shape[-1]
    masks = (random.random((ROUNDS, n_arms)) < 0.6 + 0.4 * (not row.masked)) | (np.arange(n_arms) == 1)
    costs = np.where(masks, means, -np.inf).max(axis=1, keepdims=True) - means
    if row.dead is not None:
        costs = 1.0 * (LATER & (np.arange(n_arms) == row.dead))
        rewards = np.where(costs, np.nan, rewards)
    policy = build(n_arms, row.horizon, v=float(v), engine=row.engine)
    if row.late:
        arms = np.array([served(policy, table, row.late) for table in rewards[:2]])
    else:
        states, halves = fresh(policy), []
        for seed, half in enumerate(np.arange(ROUNDS).reshape(2, -1)):
            states = through_files(policy, states, folder) if row.saved and seed else states
            keys = jax.random.split(jax.random.key(seed, impl=row.keys), TRIALS)
            states, arms = play(policy, states, np.float32(rewards[:, half]), masks[half], keys, row.batch)
            halves.append(arms)
        arms = np.concatenate(halves, axis=1)
    assert masks[np.arange(ROUNDS), arms].all()
    return costs[np.arange(ROUNDS), arms].mean() / costs.mean(axis=1, where=masks).mean()


def course(components, rows):
    """Those rows that need no program of their own run together, so that each component is compiled once."""
    quick = [label for label, row in rows.items() if row.quick]
    cases = [pytest.param(name, quick, id=name, marks=[pytest.mark.slow] * (name in SLOW)) for name in components]
    slow = [(name, label) for name in components for label in rows if label not in quick]
    return cases + [pytest.param(name, [x], id=f"{name}, {x}", marks=pytest.mark.slow) for name, x in slow]


@pytest.mark.parametrize(("name", "labels"), course(POLICIES, POLICY_ROWS))
def test_a_policy_has_little_regret(name, labels, tmp_path):
    shares = {label: share_of_uniform_regret(POLICIES[name], POLICY_ROWS[label], tmp_path) for label in labels}
    assert {label: share for label, share in shares.items() if not share < POLICY_ROWS[label].most} == {}


@pytest.mark.parametrize("label", ["plain", "the best arm stops answering"])
def test_a_policy_that_assumes_no_change_fails(label):
    def greedy(*shape, **_):
        return rcpd.make_policy("epsilon-greedy", *shape)

    assert share_of_uniform_regret(greedy, POLICY_ROWS[label]) > POLICY_ROWS[label].most


STEP = 2.0 * LATER
DETECTOR_ROWS = {
    "plain": Row(about(STEP)),
    "a fall": Row(about(-STEP)),
    "no noise": Row(about(STEP, noise=0.0)),
    "tiny samples": Row(about(STEP, 1e-12)),
    "huge samples": Row(about(STEP, 1e12)),
    "an offset": Row(about(STEP, offset=-1e4)),
    "half the samples missing": Row(spoilt(about(STEP), lost(0.5))),
    "two modes": Row(lambda random: (1.0 * (random.random((TRIALS, ROUNDS, 1)) < 0.1 + 0.4 * STEP), None, 0.09)),
    "a rate that doubles": Row(
        lambda random: (1.0 * (random.random((TRIALS, ROUNDS, 1)) < 0.1 + 0.1 * LATER), None, 0.16),
        deadline=ROUNDS // 2,
    ),
    "saved and resumed": Row(about(STEP), saved=True),
    "past the horizon": Row(about(STEP), horizon=ROUNDS // 16, quick=False),
    "the lattice": Row(about(STEP), engine="lattice", quick=False),
    "the definition": Row(about(STEP), horizon=ROUNDS // 16, engine="bisection", quick=False),
}
DETECTORS = {
    "CatoniSR": lambda horizon, v, engine: rcpd.CatoniSR(v, gamma=0.01 / ROUNDS, horizon=horizon, engine=engine),
    "SequentialRanks": lambda horizon, v, engine: rcpd.SequentialRanks(0.01 / ROUNDS),
}


@jax.jit
def watch(detector, states, streams):
    return jax.vmap(lambda state, xs: jax.lax.scan(detector.step, state, xs))(states, streams)


def timely_share(build, row, folder=None):
    """Of the streams, those with no alarm before the change, and one soon after it."""
    samples, _, v = row.draw(np.random.default_rng(0))
    detector, (before, after) = build(row.horizon, v, row.engine), np.split(np.float32(samples[..., 0]), 2, axis=1)
    states, early = watch(detector, fresh(detector), before)
    late = watch(detector, through_files(detector, states, folder) if row.saved else states, after)[1]
    return np.mean(~np.any(early.alarm, axis=1) & np.any(late.alarm[:, : row.deadline], axis=1))


@pytest.mark.parametrize(("name", "labels"), course(DETECTORS, DETECTOR_ROWS))
def test_a_detector_alarms_soon_after_the_change_and_not_before(name, labels, tmp_path):
    shares = {label: timely_share(DETECTORS[name], DETECTOR_ROWS[label], tmp_path) for label in labels}
    assert {label: share for label, share in shares.items() if share < 0.9} == {}


@pytest.mark.parametrize("factor", [0.01, 100])
def test_a_detector_with_a_wrong_v_fails(factor):
    def wrong(horizon, v, engine):
        return DETECTORS["CatoniSR"](horizon, factor * v, engine)

    assert timely_share(wrong, DETECTOR_ROWS["plain"]) < 0.5
