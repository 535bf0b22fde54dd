"""The default policy, `rcpd`."""

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import rcpd_jax as rcpd
from experiments.suite import incidents
from tests.reference.default_policy import Default, restarts

ROUNDS, TRIALS = 3000, 16
POLICY = rcpd.make_policy("rcpd", 3, ROUNDS)
HALF = np.arange(ROUNDS)[:, None] >= ROUNDS // 2
SWAP = np.where(HALF, [0.0, 1.0, 2.0], [2.0, 1.0, 0.0])
SHAPE = (TRIALS, ROUNDS, 3)


@jax.jit
def _play(policy, tables):
    def trial(table, seed):
        def step(state, item):
            arm = policy.select(state, item[1])
            state, info = policy.update(state, arm, item[0][arm])
            return state, (arm, info.alarm)

        return jax.lax.scan(step, policy.init(), (table, jax.random.split(jax.random.key(seed), ROUNDS)))

    return jax.vmap(trial)(tables, jnp.arange(TRIALS))


def play(tables, policy=POLICY):
    state, (arms, alarms) = _play(policy, np.broadcast_to(tables, SHAPE).astype(np.float32))
    assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(state))
    return state, np.asarray(arms), np.asarray(alarms)


def share_of_uniform_regret(tables, means):
    gaps = np.broadcast_to(np.max(means, axis=-1, keepdims=True) - means, SHAPE[1:])
    return gaps[np.arange(ROUNDS), play(tables)[1]].mean() / gaps.mean()


def noise(seed=0):
    return np.random.default_rng(seed).standard_normal(SHAPE)


def chance(rates, seed=1):
    return np.random.default_rng(seed).random(SHAPE) < rates


STREAMS = {
    "heavy tails and a change": lambda random, t, arm: 3.0 * (arm == t // 120) + random.standard_t(1.5),
    "revenue": lambda random, t, arm: (t > 8) * (random.random() < 0.2 + 0.1 * arm) * random.lognormal(),
    "two modes": lambda random, t, arm: 10.0 * (random.random() < 0.2 * arm) + 0.05 * random.normal(),
    "ratings": lambda random, t, arm: 1.0 + random.binomial(4, 0.3 + 0.2 * arm),
    "a shared wave": lambda random, t, arm: arm + 3 * np.sin(t / 15) + 0.2 * random.normal(),
}


@jax.jit
def chances_along(policy, arms, rewards, masks):
    def step(state, item):
        state = policy.update(state, item[0], item[1])[0]
        return state, policy.probabilities(state, item[2])

    return jax.lax.scan(step, policy.init(), (arms, rewards, masks))[1]


@pytest.mark.parametrize("stream", STREAMS)
def test_the_chances_equal_the_reference(stream, float64):
    random, policy = np.random.default_rng(3), rcpd.make_policy("rcpd", 3, 200)  # it runs past that horizon
    arms = np.repeat(random.choice(3, 80, p=[0.15, 0.15, 0.7]), 3)
    rewards = [STREAMS[stream](random, t, arm) for t, arm in enumerate(arms)]
    rewards[1] = rewards[0] if stream == "ratings" else rewards[1]  # so that the origin stays
    masks = (random.random((240, 3)) < 0.8) | np.eye(3, dtype=bool)[arms]
    reference, wanted = Default(vars(policy)), []
    for arm, reward, mask in zip(arms, rewards, masks, strict=True):
        reference.update(arm, reward)
        wanted.append(reference.probabilities(mask))
    slack = 1e-3 if stream == "ratings" else 1e-6  # rounding picks the side of a reward that equals the level
    np.testing.assert_allclose(chances_along(policy, arms, np.array(rewards), masks), wanted, atol=slack)
    if stream == "a shared wave":
        assert reference.significant(reference.shift) > 0
        assert reference.significant(reference.order) > 0


@pytest.mark.slow
def test_select_draws_by_the_chances():
    state = jax.tree.map(lambda leaf: leaf[0], play(0.02 * SWAP + noise())[0])
    chances = POLICY.probabilities(state)
    arms = jax.vmap(POLICY.select, (None, 0))(state, jax.random.split(jax.random.key(0), 400_000))
    assert chances.min() > 0.002
    np.testing.assert_allclose(np.bincount(arms) / len(arms), chances, atol=0.003)
    assert not np.allclose(np.bincount(arms) / len(arms), 1 / 3, atol=0.003)  # uniform draws would fail


@pytest.mark.parametrize("rewards", [SWAP + noise(), 1.0 * chance(0.05 + 0.1 * SWAP)], ids=["gaussian", "clicks"])
def test_the_unit_and_the_offset_do_not_matter(rewards):
    rewards = np.round(rewards * 64) / 64  # so that float32 holds each version exactly
    wanted = play(rewards)[1]
    for unit, offset in [(2.0**-80, 0), (2.0**80, 0), (1, -4096), (0.25, 100)]:
        np.testing.assert_array_equal(play(unit * rewards + offset)[1], wanted)


RARE = np.where(HALF, [0.08, 0.04, 0.0], [0.0, 0.04, 0.08])
JOBS = {
    "clicks": (chance(0.01 + 2 * RARE), 2 * RARE, 0.4),
    "successes": (7.0 - chance(0.01 + 2 * RARE), -2 * RARE, 0.4),
    "revenue": (chance(0.01 + 2 * RARE) * np.exp(noise()), 2 * RARE, 0.45),
    # In these two the arm with the best usual reward has the worst mean.
    "time-outs": (noise() + 50 * RARE - 2000 * chance(RARE), -1950 * RARE, 0.3),
    "jackpots": (noise() - 8 * RARE + 2000 * chance(0.01 + RARE), 1992 * RARE, 0.5),
    "a long run of equal rewards": (HALF * (SWAP + noise()), HALF * SWAP, 0.1),
    "an absurd first reward": (np.where(np.arange(ROUNDS)[:, None] == 0, -1e30, SWAP + noise()), SWAP, 0.12),
    "an absurd later reward": (np.where(np.arange(ROUNDS)[:, None] == 300, 1e38, SWAP + noise()), SWAP, 0.15),
    "one broken arm": (np.array([-1e6, 0, 1]) + noise(), np.array([-5, 0, 1]), 0.1),
}


@pytest.mark.parametrize("job", JOBS)
def test_it_follows_the_mean(job):
    rewards, means, most = JOBS[job]
    assert share_of_uniform_regret(rewards, means) < most


def test_it_sees_a_prize_and_its_estimates_are_honest():
    rewards = np.array([1, 0, 0.5]) + 10 * chance([0, 0.2, 0]) + 0.05 * noise()
    state, arms, _ = play(rewards)
    means, errors, _, _ = map(np.array, jax.vmap(POLICY.estimates)(state))
    assert np.mean(np.abs(means[:, 1] - 2) < 1) >= 0.8
    assert np.mean(np.abs(means - [1, 2, 0.5]) <= 1.96 * errors, where=np.isfinite(errors)) >= 0.9
    paid = np.ma.masked_array(rewards, arms[..., None] != np.arange(3)).astype(np.float32)
    assert np.all((paid.min(axis=1) <= means) & (means <= paid.max(axis=1)))
    incurious = play(rewards, POLICY.replace(curiosity=0.0))[1]
    assert np.mean(incurious == 1) < 0.7 < np.mean(arms == 1)


def test_following_the_wrong_rewards_shows_in_the_regret():
    assert share_of_uniform_regret(noise() - SWAP, SWAP) > 1


@pytest.mark.parametrize("incident", [incidents.NAMED[n] for n in (0, 1, 2, 4, 5, 6, 7, 9, 10, 13)], ids=str)
def test_it_recovers_from_an_incident(incident):
    shorter = incident._replace(start=incident.start // 6, length=min(incident.length, 300))
    arms = play(shorter.rewards(np.random.default_rng(0), TRIALS)[:, :ROUNDS])[1]
    shares = incident.costs[-1][arms[:, 2000:]].mean(axis=1) / incident.costs[-1].mean()
    assert shares.mean() < 0.15


def test_it_starts_afresh_when_the_plain_watch_does():
    random, policy = np.random.default_rng(0), POLICY.replace(respite=5.0)
    arms, rewards = random.integers(3, size=2000), np.float32(random.standard_t(0.6, 2000))
    rewards[300:400] = 2.0

    def step(state, pull):
        state = policy.update(state, *pull)[0]
        return state, state.frame.rounds

    rounds = jax.lax.scan(step, policy.init(), (arms, rewards))[1]
    wanted = restarts(arms, rewards, 8, 5)
    assert (np.flatnonzero(rounds == 1)[1:].tolist(), len(wanted) > 5) == (wanted, True)


@pytest.mark.slow
def test_outliers_that_keep_coming_are_no_incident():
    state = play(noise() + 2000 * chance(0.02))[0]
    assert not state.watch.restarts.any()


def test_equal_rewards_are_explored_evenly():
    np.testing.assert_allclose(np.bincount(play(5.0)[1].ravel()) / TRIALS / ROUNDS, 1 / 3, atol=0.01)
    assert np.mean(play([5.0, 5.0, 6.0])[1] == 2) > 0.5


def test_a_change_is_reported_near_its_place_and_calm_seldom():
    state, _, alarms = play(2 * SWAP + noise())
    assert alarms[:, ROUNDS // 2 : ROUNDS // 2 + 20].any(axis=1).mean() > 0.9
    assert abs(np.median(state.reports.last_change[:, 0]) - ROUNDS // 2) <= 3
    assert alarms[:, : ROUNDS // 2].sum() < TRIALS / 2
    early = play(2 * np.roll(SWAP, ROUNDS // 4, axis=0) + noise())[2]  # with its changes elsewhere, both rates fail
    assert early[:, ROUNDS // 2 : ROUNDS // 2 + 20].any(axis=1).mean() < 0.5
    assert early[:, : ROUNDS // 2].sum() > TRIALS / 2


def test_the_state_has_a_fixed_size():
    chex.assert_trees_all_equal_shapes(POLICY.init(), rcpd.make_policy("rcpd", 3, 10**9).init())


@pytest.mark.parametrize("settings", [{"eagerness": 0}, {"memory": 2}, {"first_outliers": 1.5}, {"noise_memory": 0.5}])
def test_a_bad_setting_is_named(settings):
    with pytest.raises(rcpd.InputError, match=next(iter(settings))):
        rcpd.make_policy("rcpd", 3, 100, **settings)
