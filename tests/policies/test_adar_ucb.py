import jax
import numpy as np

import rcpd_jax as rcpd
from tests.reference import adar_ucb as plain

T = 3000
POLICY = rcpd.make_policy("adar-ucb", 3, T)  # and it is run for twice that horizon
ALL = np.ones((2 * T, 3), bool)


@jax.jit
def _play(table, masks):
    def step(state, item):
        row, mask = item
        arm = POLICY.select(state, jax.random.key(0), mask)
        return POLICY.update(state, arm, row[arm])[0], (arm, POLICY.indices(state))

    return jax.lax.scan(step, POLICY.init(), (table, masks))[1]


def play(table, masks=ALL):
    return map(np.asarray, _play(table, masks))


def heavy_table():
    rng = np.random.default_rng(0)
    table = np.array([-1.0, -0.3, -2.0]) + rng.standard_t(1.5, (2 * T, 3))
    table[:, 2] *= rng.random(2 * T) < 0.6
    table[[700, 701]] = 1e12
    return table


def test_indices_are_those_from_all_the_rewards():
    table = heavy_table()
    arms, indices = play(table)
    rewards = table[np.arange(2 * T), arms]
    for t in range(2, 2 * T, 26):
        wanted = [plain.index(rewards[:t][arms[:t] == arm], min(t // 2 + 1, T // 2)) for arm in range(3)]
        np.testing.assert_allclose(indices[t], wanted, rtol=1e-4, atol=1e-5)
    np.testing.assert_array_equal(arms[::2], arms[1::2])
    np.testing.assert_array_equal(indices[np.arange(2 * T), arms][::2], indices[::2].max(axis=1))
    assert arms[:8].tolist() == [0, 0, 1, 1, 2, 2, 0, 0]
    assert np.isfinite(indices[T:]).all()


def test_only_available_arms_are_played_and_huge_rewards_leave_no_nan():
    table, masks = heavy_table(), np.random.default_rng(1).random((2 * T, 3)) < 0.5
    table[::7] = -3e38
    arms, indices = play(table, masks)
    assert np.all(masks[np.arange(2 * T), arms] | ~masks.any(axis=1))
    assert np.isfinite(indices[-1]).all()
