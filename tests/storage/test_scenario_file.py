import jax
import numpy as np
import pytest

import rcpd_jax as rcpd

TEXT = """# prix en €
Horizon = 100
breakpoints = [40]
means = [[1, 0.5], [0, 2]]
arms = ["café", "thé"]

[noise]
family = "Pareto"
v = 3
epsilon = 0.5
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_any_common_encoding(tmp_path, encoding):
    (path := tmp_path / "a.toml").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    env = rcpd.load_scenario(path, horizon=1000)
    assert (env.breakpoints.tolist(), env.arm_names, env.v) == ([400], ("café", "thé"), 3)


def test_round_trip_and_no_overwriting(tmp_path):
    env, path = rcpd.make_scenario("paper-pareto"), tmp_path / "a.toml"
    rcpd.save_scenario(path, env)
    loaded = rcpd.load_scenario(path)
    np.testing.assert_array_equal(loaded.means, env.means)
    assert vars(loaded.noise) == vars(env.noise)
    with pytest.raises(rcpd.InputError, match="already exists"):
        rcpd.save_scenario(path, env)


@pytest.mark.parametrize(
    "env",
    [
        *map(rcpd.make_scenario, ["clicks", "revenue", "time-outs", "yahoo", "standard-1", "standard-2", "standard-4"]),
        *(
            rcpd.PiecewiseStationary([[1.0, 2.0]], [], 10, noise)
            for noise in (rcpd.Poisson(), rcpd.Exponential(), rcpd.LogNormal([0.5, 1.5]))
        ),
    ],
)
def test_every_kind_of_reward_survives_a_round_trip(tmp_path, env):
    rcpd.save_scenario(tmp_path / "a.toml", env)
    loaded = rcpd.load_scenario(tmp_path / "a.toml")
    assert (type(loaded.noise), loaded.horizon) == (type(env.noise), env.horizon)
    np.testing.assert_equal(jax.tree.leaves(loaded), jax.tree.leaves(env))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("breakpoints", "breakpoint", "Did you mean 'breakpoints'"),
        ("Pareto", "paretto", "Did you mean 'pareto'"),
        ("v = 3", "vv = 3", "Did you mean 'v'"),
        ("v = 3", 'v = "3"', "v must be"),
        ("0.5\n", "0,5\n", "not valid TOML.*line 10"),
        ("Horizon = 100", "", "'horizon' is missing"),
        ("Horizon", "format = 9\nhorizon", "Upgrade"),
        ("[0, 2]", '[0, "x"]', "means must be"),
        (TEXT, "", "empty"),
    ],
)
def test_errors_name_the_file_and_the_cause(tmp_path, old, new, message):
    (path := tmp_path / "a.toml").write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(rcpd.InputError, match=f"a.toml.*{message}"):
        rcpd.load_scenario(path)
