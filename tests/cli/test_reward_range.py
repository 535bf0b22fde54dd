import numpy as np
import pytest

import rcpd_jax as rcpd
from rcpd_jax.cli.reward_range import warn_about_ranges

CLICKS = 1.0 * (np.random.default_rng(0).random((200, 2)) < 0.05)


@pytest.mark.parametrize(
    ("rewards", "settings", "warning"),
    [
        (CLICKS, {}, None),
        (CLICKS * 1.001, {}, None),
        (CLICKS * 50, {}, "as in klucb:low=0,high=50."),
        (CLICKS * 50, {"high": 50}, None),
        (CLICKS - 2, {}, "clips rewards to [0, 1], and 100% lie outside"),
        (CLICKS / 100, {}, "explore too much"),
    ],
)
def test_a_range_is_warned_about_only_when_it_matters(capsys, rewards, settings, warning):
    policies = {"klucb": rcpd.make_policy("klucb", 2, 200, **settings), "ucb": rcpd.make_policy("ucb", 2, 200)}
    warn_about_ranges(rcpd.replay(rewards), policies)
    out, err = capsys.readouterr()
    assert (out, err.count("Warning")) == ("", 1 if warning else 0)
    assert (warning or "") in err


@pytest.mark.slow
@pytest.mark.parametrize("command", [["run"], ["sweep", "--grid", "low=0,-1", "--tuning-trials", 2]])
def test_the_commands_warn(cli, command):
    status, _, err = cli(*command, "--policy", "klucb", "--trials", 2, "--horizon", 70)
    assert status == 0
    assert err.count("Warning: klucb clips rewards") == 1
