import json
from pathlib import Path

import numpy as np
import pytest

import rcpd_jax as rcpd
from tests.reference import bandits, baselines

pytestmark = pytest.mark.filterwarnings("error::rcpd_jax.AssumptionWarning")
MEANS, N = np.array([0.0, 1.0, 0.5]), 3000


def make_log(seed, chances=None, noise="standard_normal", *shape):
    random = np.random.default_rng(seed)
    arms = random.choice(3, N, p=chances)
    log = {"arm": arms, "reward": MEANS[arms] + getattr(random, noise)(*shape, size=N)}
    return log | ({"probability": np.take(chances, arms)} if chances else {})


def test_replay_equals_a_plain_loop():
    log, plain, used = make_log(0), bandits.Stationary(3, baselines.ucb_index), []
    for arm, reward in zip(log["arm"], log["reward"], strict=True):
        if plain.select() == arm:
            plain.update(arm, reward)
            used.append(reward)
    found = rcpd.evaluate(log, ["ucb"])["ucb"]
    assert (found.rounds, found.reward_mean, found.curve[-1]) == pytest.approx(
        (len(used), np.mean(used), np.mean(used))
    )


def test_intervals_cover_the_truth_under_an_uneven_logger():
    results = [rcpd.evaluate(make_log(seed, [0.7, 0.1, 0.2]), ["uniform"], seed)["uniform"] for seed in range(30)]
    assert np.mean([low < 0.5 < high for _, (low, high), *_ in results]) >= 0.9
    assert np.mean([result.reward_mean for result in results]) == pytest.approx(0.5, abs=0.02)
    assert np.mean([result.rounds for result in results]) == pytest.approx(300, rel=0.03)
    assert np.ptp(results[0].reward_interval) < 0.4

    wrong = [make_log(seed, [0.7, 0.1, 0.2]) | {"probability": np.full(N, 1 / 3)} for seed in range(4)]
    with pytest.warns(rcpd.AssumptionWarning, match="probabilities don't fit"):
        misled = [rcpd.evaluate(log, ["uniform"])["uniform"] for log in wrong]
    assert not any(low < 0.5 < high for _, (low, high), *_ in misled)


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (make_log(1, None, "pareto", 1.3), "few rare rewards"),
        (make_log(1, [0.7, 0.1, 0.2]) | {"probability": np.full(N, 1 / 3)}, "probabilities don't fit"),
    ],
)
def test_doubts_are_reported(log, message):
    with pytest.warns(rcpd.AssumptionWarning, match=message):
        rcpd.evaluate(log, ["uniform"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"arm": make_log(2, [0.5, 0.3, 0.2])["arm"]}, "plainly not .* of the rows"),
        ({"arm": np.sort(make_log(2)["arm"])}, "plainly not .* part"),
        ({"arm": np.repeat(np.arange(N // 10) % 3, 10)}, "plainly not .* repeat"),
        ({"arm": np.zeros(N)}, "1 different arms"),
        ({"probability": np.full(N, 33.3)}, "at most 1"),
        ({"reward": np.full(N, np.nan)}, "reward must be"),
        ({"reward": [1.0]}, "one length"),
    ],
)
def test_a_log_that_would_mislead_is_refused(change, message):
    with pytest.raises(rcpd.InputError, match=message):
        rcpd.evaluate(make_log(2) | change)


def test_no_policy_is_lost_to_another_of_its_name():
    with pytest.raises(rcpd.InputError, match="Give a dict"):
        rcpd.evaluate(make_log(2), [rcpd.make_policy("ucb", 3, 100, scale=scale) for scale in (1.0, 2.0)])


def test_the_command_reads_a_file_in_time_order(cli):
    log = make_log(3, [0.5, 0.25, 0.25])
    rows = [f"{1700000000 + t};{'abc'[arm]};{x};{p}" for t, (arm, x, p) in enumerate(zip(*log.values(), strict=True))]
    Path("log.csv").write_text("\n".join(["Time;Arm;Reward;Probability", *sorted(rows, key=lambda row: row[11])]))
    status, out, _ = cli("evaluate", "log.csv", "--policy", "ucb", "--json", "--plot", "a.png")
    wanted = rcpd.evaluate(log, ["ucb"])["ucb"]
    assert (status, Path("a.png").exists()) == (0, True)
    assert json.loads(out)["policies"] == {
        "ucb": {
            "reward_mean": wanted.reward_mean,
            "reward_interval": list(wanted.reward_interval),
            "rounds": wanted.rounds,
        }
    }
    Path("log.csv").write_text("colour,reward\na,1\nb,0\n")
    assert "no column 'arm'" in cli("evaluate", "log.csv")[2]
