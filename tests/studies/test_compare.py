import csv
import functools
import io
import json
import warnings

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rcpd_jax as rcpd
from rcpd_jax.errors import SettingsWarning
from rcpd_jax.simulation import launch
from rcpd_jax.simulation.groups import stream_key
from rcpd_jax.studies.intervals import estimate, over_draws

ODD = r"=a_b|$5 & 10% \x <i>"


def problem(scale=1.0, horizon=40, gap=1.0):
    return rcpd.PiecewiseStationary([[0, gap], [gap, 0]], [horizon // 2], horizon, rcpd.Gaussian(scale))


ENVS = {(scale, horizon): problem(scale, horizon) for scale in (0.5, 2.0) for horizon in (40, 160)}


@functools.cache
def study():
    return rcpd.compare(ENVS, {"thompson": "thompson", ODD: "uniform"}, 3, 50, settings=["scale", "T"])


def test_each_cell_is_simulate_with_its_own_policy_and_stream():
    for stream, label in [(0, (0.5, 40)), (2, (2.0, 40))]:
        key = stream_key(jax.random.key(3), stream) if stream else 3
        alone = rcpd.simulate(ENVS[label], rcpd.policy_for(ENVS[label], "thompson"), key, 50)
        for name in ("regret", "regret_curve", "regret_curve_std", "pulls"):
            np.testing.assert_allclose(getattr(study()[label, "thompson"], name), getattr(alone, name), rtol=1e-5)


def test_policies_share_rewards_and_programs_while_environments_are_independent(monkeypatch):
    programs, done = [], []
    monkeypatch.setattr(launch.compiler, "for_mesh", lambda program, *_: programs.append(program) or program.compile())
    policies = {"a": "ucb", "b": lambda env: rcpd.policy_for(env, "ucb"), "c": "ucb:scale=0.1"}
    found = rcpd.compare(rcpd.stack([problem()] * 30), policies, 0, 37, memory_budget=1e6, progress=done.append)
    assert (len(programs), found.difference("a", "b"), done[-1], len(done) > 3) == (1, (0, 0), 30 * 3 * 37, True)
    assert abs(np.corrcoef(found.regret[:, 0])[np.triu_indices(30, 1)].mean()) < 0.03
    assert found.difference("a", "c", environment=4).mean == pytest.approx(
        -np.diff(found.regret[4, ::2], axis=0).mean()
    )


@pytest.mark.parametrize(("rows", "trials", "sampled"), [(6, 20, False), (40, 1, False), (30, 5, True)])
def test_the_intervals_cover_the_truth(rows, trials, sampled):
    random, fixed = np.random.default_rng(0), np.linspace(-3, 3, rows)[:, None]
    means = random.normal(0, 2, (1000, rows, 1)) if sampled or trials == 1 else fixed
    tables = random.normal(means, 1, (1000, rows, trials))

    def coverage(sampled):
        found = [over_draws(x.mean(axis=1), range(rows), [0] * rows) if sampled else estimate(x) for x in tables]
        return np.mean([abs(mean) < half for mean, half in found])

    assert 0.93 < coverage(sampled) < 0.97
    assert trials == 1 or not 0.93 < coverage(not sampled) < 0.97  # the wrong kind of interval does show


@pytest.mark.filterwarnings("ignore:This averages over scale")
def test_records_tables_and_slopes_agree_with_pandas():
    frame = pd.DataFrame(study().records())
    assert (len(frame), set(frame["noise.scale"])) == (400, {0.5, 2.0})
    means = frame.groupby(["T", "policy"]).regret.mean().unstack()
    head, *rows = csv.reader(io.StringIO(study().table("csv", by="T")))
    assert head == ["T", "thompson", "thompson ci95", f"'{ODD}", f"'{ODD} ci95"]
    np.testing.assert_allclose(np.float64(rows)[:, [1, 3]], means[["thompson", ODD]], rtol=1e-6)
    assert study().slopes("T")["thompson"].mean == pytest.approx(
        np.log(means.thompson[160] / means.thompson[40]) / np.log(4)
    )
    slope, half = study().slopes()[ODD]
    assert abs(slope - 1) < half < 0.05  # uniform play's regret is linear
    one = study().regret[1].astype(float)
    low, high = stats.ttest_rel(*one).confidence_interval()
    assert study().difference("thompson", ODD, (0.5, 160)) == pytest.approx(((low + high) / 2, (high - low) / 2))


def test_slopes_say_what_they_pool_and_where_picks_one_group():
    with pytest.warns(SettingsWarning, match="averages over scale"):
        assert "scale" in study().plot_against("T").get_suptitle()
    with warnings.catch_warnings(action="error"):
        slope = study().where(scale=2).slopes("T")["thompson"].mean
    assert slope == pytest.approx(np.log(study().regret[3, 0].mean() / study().regret[2, 0].mean()) / np.log(4), 1e-4)
    assert study().where(scale=[0.5, 2.0], horizon=40).environments == ["0.5, 40", "2, 40"]
    with pytest.raises(rcpd.InputError, match=r"Choices: 0\.5, 2"):
        study().where(scale=3)


def made_up(regrets, sampled):
    """Regrets by grid point, draw and trial, as a study of one policy and one that has none."""
    grid, draws = np.indices(regrets.shape[:2]).reshape(2, -1).tolist()
    rows = [[rcpd.Result(x, *[None] * 6), rcpd.Result(0 * x, *[None] * 6)] for x in np.concatenate(regrets)]
    return rcpd.Comparison([*map(str, range(len(rows)))], ["a", "b"], rows, {"grid": grid, "draw": draws}, {}, sampled)


@pytest.mark.filterwarnings("ignore:sampled=True counts")
@pytest.mark.parametrize("shared", [0, 1])
def test_a_fixed_grid_is_no_chance(shared):
    random = np.random.default_rng(0)
    luck = random.normal(size=(500, 3, 8, 1)) + shared * random.normal(size=(500, 1, 8, 1))
    tables = random.normal(np.array([-10, 0, 10])[:, None, None] + luck, 1, (500, 3, 8, 4))

    def coverage(sampled):
        return np.mean([abs(mean) < half for mean, half in (made_up(x, sampled).difference("a", "b") for x in tables)])

    assert coverage(False) < 0.92 < coverage("draw") < 0.98 < coverage(True)
    assert "±" not in made_up(tables[0][:, :1], "draw").table(by="grid")


@pytest.mark.slow
def test_kinds_of_environment_share_a_program_and_keep_their_trials(monkeypatch):
    envs = [problem(), rcpd.PiecewiseStationary([[0, 1], [2, 0], [0, 3]], [9, 30], 40, rcpd.Laplace())]
    alone = [
        rcpd.simulate(x, rcpd.policy_for(x, "m-ucb"), stream_key(jax.random.key(0), n), 5) for n, x in enumerate(envs)
    ]
    programs = []
    monkeypatch.setattr(launch.compiler, "for_mesh", lambda program, *_: programs.append(program) or program.compile())
    together = rcpd.compare(envs, {"m": lambda env: rcpd.policy_for(env, "m-ucb")}, 0, 5)
    assert len(programs) == 1
    for (found,), wanted in zip(together.results, alone, strict=True):
        np.testing.assert_array_equal((found.regret, *found.delays.T), (wanted.regret, *wanted.delays.T))


def test_rbg_keys_keep_the_pairing():
    found = rcpd.compare(problem(), {"a": "ucb", "b": "ucb:scale=1.000001"}, jax.random.key(0, impl="rbg"), 20)
    assert found.difference("a", "b") == (0, 0)
    assert found.regret.std() > 0


def test_it_goes_on_from_its_checkpoint_and_a_log_shows_how_far_it_has_come(tmp_path, monkeypatch, capsys):
    def stop(done):
        raise KeyboardInterrupt

    call = functools.partial(rcpd.compare, problem(), ["ucb"], trials=40, memory_budget=1.1e5, checkpoint=tmp_path)
    with pytest.raises(KeyboardInterrupt):
        call(key=0, progress=stop)
    with pytest.raises(rcpd.InputError, match="had key"):
        call(key=1)
    launches, launch_one = [], launch.Launcher.__call__
    monkeypatch.setattr(launch.Launcher, "__call__", lambda *given: launches.append(1) or launch_one(*given))
    monkeypatch.setattr("rcpd_jax.runtime.progress.QUIET_SECONDS", 0)
    resumed, count = call(key=0).regret, len(launches)
    assert "trials: 40 of 40" in capsys.readouterr().err
    np.testing.assert_array_equal(resumed, call(key=0).regret)
    assert len(launches) - count == count + 1


def test_gaps_that_float32_loses_are_reported():
    with pytest.warns(SettingsWarning, match="Subtract their level"):
        rcpd.compare(rcpd.PiecewiseStationary([[1e6, 1e6 + 0.01]], [], 40), ["uniform"], 0, 2)


@pytest.mark.filterwarnings("ignore:This averages over scale")
def test_labels_stay_text(tmp_path):
    assert r"=a\_b\textbar{}\$5 \& 10\% \textbackslash{}x \textless{}i\textgreater{} \\" in study().table("latex")
    assert r"| =a\_b\|\$5 \& 10% \\x \<i\> |" in study().table("markdown")
    assert len({len(line) for line in str(study()).splitlines()}) == 1
    for figure in (study().plot_heat_map("scale", "T"), study().plot_against("T")):
        rcpd.plots.save_figure(figure, tmp_path / "a.svg", overwrite=True)
    cells = study().plot_heat_map("scale", "T").axes[0].images[0].get_array()
    np.testing.assert_allclose(cells, study().regret[:, 0].mean(axis=1).reshape(2, 2).T, rtol=1e-5)


def test_it_is_saved_whole(tmp_path):
    study().save(tmp_path / "a.npz")
    loaded = rcpd.Comparison.load(tmp_path / "a.npz")
    assert loaded.table("csv", ["scale", "horizon"]) == study().table("csv", ["scale", "horizon"])
    np.testing.assert_array_equal(loaded[(2.0, 40), ODD].regret_curve, study()[(2.0, 40), ODD].regret_curve)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rcpd.compare([], ["ucb"], 0), "at least one environment"),
        (lambda: rcpd.compare(problem(), ["ucb", "ucb"], 0), "comes twice"),
        (lambda: rcpd.compare([rcpd.stack([problem()] * 2)], ["ucb"], 0), "holds a stack"),
        (lambda: rcpd.compare(ENVS, ["ucb"], 0, settings=["scale"]), "tuple of that many"),
        (lambda: rcpd.compare(problem(), [rcpd.make_policy("ucb", 3, 40)], 0), "3 arms"),
        (lambda: jax.jit(lambda key: rcpd.compare(problem(), ["ucb"], key))(jax.random.key(0)), "Use simulate"),
        (lambda: study().plot_against("n_arms"), "same n_arms"),
        (lambda: study().table(by="scal"), "Did you mean 'scale'"),
        (lambda: rcpd.plots.plot_trial(rcpd.stack([problem()] * 2), None), r"stack\[0\]"),
        (
            lambda: jax.grad(lambda x: rcpd.simulate(problem(x), rcpd.make_policy("ucb", 2, 40), 0, 2).regret[0])(1.0),
            "choices",
        ),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(rcpd.InputError, match=message):
        call()


def test_a_stack_of_environments_is_its_members():
    envs = [problem(scale, gap=scale) for scale in (1.0, 1.1, 0.9, 3.0)]  # more of them than arms
    stack = rcpd.stack(envs)
    assert ([env.v for env in stack], stack.v, len(stack[1:]), stack[-1].v) == ([env.v for env in envs], 9, 3, 9)
    np.testing.assert_allclose(stack.uniform_regret(), [20, 22, 18, 60], rtol=1e-6)
    sigmas = jax.jit(jax.vmap(lambda env: rcpd.policy_for(env, "thompson").sigma))(stack)
    np.testing.assert_allclose(sigmas, [1.0, 1.1, 0.9, 3.0], rtol=1e-5)
    with pytest.warns(SettingsWarning, match="`compare` builds a policy for each"):
        assert rcpd.policy_for(stack, "thompson").sigma == 3


def test_the_command_runs_several_scenarios_as_compare_does(cli):
    names, flags = ["stationary-1", "stationary-2"], ["--policy", "ucb", "--trials", 16, "--out", "a"]
    assert cli("run", *names, *flags, "--table", "t.csv")[0] == 0
    wanted = rcpd.compare(names, ["ucb"], 0, 16)
    np.testing.assert_allclose(rcpd.Comparison.load("a/comparison.npz").regret, wanted.regret, rtol=1e-6)
    np.testing.assert_allclose(pd.read_csv("t.csv").ucb, wanted.regret.mean(axis=(1, 2)), rtol=1e-5)
    assert "already exists" in cli("run", *names, *flags)[2]
    assert [
        x["scenario"] for x in json.loads(cli("run", *names, *flags, "--resume", "--json")[1])["scenarios"]
    ] == names
    assert "another study" in cli("run", "stationary-3", "stationary-4", *flags, "--resume")[2]
    assert rcpd.Comparison.load("a/comparison.npz").environments == names
    assert "Choices: .csv" in cli("run", "--table", "t.xlsx")[2]


def test_a_sweep_keeps_out_of_an_unfinished_run(cli, monkeypatch):
    def stop(*_, **__):
        raise rcpd.InputError("The disk is full.")

    monkeypatch.setattr("rcpd_jax.cli.scenario_run.simulate", stop)
    cli("run", "stationary-1", "--policy", "ucb", "--out", "a")
    status, _, err = cli("sweep", "--policy", "ucb", "--grid", "scale=1,2", "--out", "a", "--overwrite")
    assert (status != 0, "unfinished run" in err) == (True, True)
