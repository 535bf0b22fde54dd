"""The records, joint filter, inputs and network of `rcpd-learned`."""

import jax
import numpy as np
import pytest
from scipy import special

import rcpd_jax as rcpd
from rcpd_jax.compat.policies.features import describe
from rcpd_jax.compat.policies.joint_filter import aged, first_joint
from rcpd_jax.compat.policies.records import FORGETTING

POLICY = rcpd.make_policy("rcpd-learned", 3, 400)
RANDOM = np.random.default_rng(0)
ARMS = np.append([0, 1, 2], RANDOM.choice(3, 297, p=[0.6, 0.3, 0.1]))
REWARDS = np.array([1.0, 0.8, 0.0])[ARMS] + RANDOM.uniform(-1, 1, 300)


@jax.jit
def after(arms, rewards):
    state = jax.lax.scan(lambda state, pull: POLICY.update(state, *pull), POLICY.init(), (arms, rewards))[0]
    return state, describe(POLICY, *state, reads=range(96), mask=None)


@pytest.mark.slow
def test_the_records_are_the_latest_rewards_and_discounted_averages():
    (beliefs, records, _), _ = after(ARMS, REWARDS + 500)
    for arm in range(3):
        rounds = np.flatnonzero(arm == ARMS)
        np.testing.assert_allclose(records.arms.recent[arm] + beliefs.origin - 500, REWARDS[rounds[:-9:-1]], atol=1e-3)
        for column in (-2, -1):  # those that clip none of these rewards
            wanted = np.average(REWARDS[rounds], weights=np.exp(FORGETTING[column] * rounds))
            np.testing.assert_allclose(records.arms.averages[arm, column] + beliefs.origin - 500, wanted, atol=1e-3)


def test_ageing_keeps_the_moments_of_the_exact_mixture():
    """With no rewards, a level is the one born at the last change, whose time is geometric."""
    hazard, scales, centres = 0.02, np.array([0.5, 2.0]), RANDOM.normal(size=(150, 2))
    joint = jax.lax.scan(lambda x, at: (aged(x, hazard, at, np.full(2, 0.3), scales), None), first_joint(2), centres)[0]
    chances = np.append(1, np.full(150, hazard)) * (1 - hazard) ** np.arange(150, -1, -1)
    levels, variances = np.vstack([[0, 0], centres]), np.append(1, np.full(150, 0.3))[:, None] * scales**2
    np.testing.assert_allclose(joint.mean(lambda band: band.levels), chances @ levels, atol=1e-4)
    second = joint.mean(lambda band: band.levels**2 + band.variances * scales**2)
    np.testing.assert_allclose(second, chances @ (levels**2 + variances), rtol=1e-3)
    np.testing.assert_allclose(joint.mean(lambda band: band.age), chances @ np.append(150, np.arange(150, 0, -1)), 1e-3)
    np.testing.assert_allclose(joint.mean(lambda band: band.changes), 150 * hazard, rtol=1e-3)


def test_a_vague_band_that_a_sharp_one_replaces_keeps_a_positive_variance():
    bands = [
        band._replace(weight=np.float32(0), variances=np.full(2, 4e7, np.float32)) for band in first_joint(2).bands
    ]
    joint = jax.jit(aged)(first_joint(2)._replace(bands=tuple(bands)), 0.3, np.zeros(2), np.full(2, 0.5), np.ones(2))
    assert all(np.all(band.variances > 0) for band in joint.bands)


@pytest.mark.slow
def test_the_joint_filter_dates_a_change_and_doubts_the_arm_that_it_has_not_pulled_since():
    arms = np.append(np.arange(210) % 3, np.arange(90) % 2)
    rewards = np.array([1.0, 0.8, 0.0])[arms] + 0.3 * np.random.default_rng(1).normal(size=300)
    calm, changed = (after(arms, rewards + shift * (np.arange(300) >= 240))[0].joint for shift in (0, 0.5))
    assert calm.mean(lambda band: band.age) > 200
    assert 45 < changed.mean(lambda band: band.age) < 75
    np.testing.assert_allclose(changed.mean(lambda band: band.levels)[:2], [1.5, 1.3], atol=0.15)
    assert changed.mean(lambda band: band.variances)[2] > 5 * calm.mean(lambda band: band.variances)[2]


@pytest.mark.slow
def test_the_inputs_ignore_the_unit_and_the_names_of_the_arms():
    _, (rows, shared) = after(ARMS, REWARDS)
    _, (moved_rows, moved_shared) = after((ARMS + 1) % 3, 1000 * REWARDS - 7000)
    np.testing.assert_allclose(np.roll(moved_rows, -1, axis=0), rows, atol=0.01)
    np.testing.assert_allclose(moved_shared, shared, atol=0.01)


def test_arms_are_drawn_by_the_softmax_of_a_plain_network():
    state, (rows, shared) = after(ARMS, REWARDS)
    net = POLICY.exploration.replace(out=POLICY.exploration.out / 10)  # so that every arm is drawn
    rows, shared = rows[:, np.array(net.reads[: len(net.own)])], shared[np.array(net.reads)]
    hidden = np.maximum(np.asarray(rows, float) @ net.own + np.asarray(shared, float) @ net.shared + net.first_bias, 0)
    chances = special.softmax(np.maximum(hidden @ net.second + net.second_bias, 0) @ net.out)
    arms = jax.vmap(POLICY.replace(exploration=net).select, (None, 0))(state, jax.random.split(jax.random.key(0), 8000))
    np.testing.assert_allclose(np.bincount(arms, minlength=3) / 8000, chances, atol=0.02)
    assert np.ptp(chances) > 0.1
