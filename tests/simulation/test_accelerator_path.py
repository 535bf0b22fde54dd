import re

import jax
import numpy as np
import pytest
from jax.sharding import Mesh

import rcpd_jax as rcpd
from experiments.benchmarks import programs
from rcpd_jax.runtime.batching import rare_cond

ENV = rcpd.PiecewiseStationary([[3.0, 0.0], [0.0, 3.0]], [200], 400, rcpd.StudentT(2.5, 0.4))


NEW = ("rcpd", "catoni-ucb", "klucb", "sw-klucb", "glr-klucb", "exp3s", "sw-thompson", "ads-thompson", "adar-ucb")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["rcpd-certified", "rcpd-guarded", *NEW])
def test_both_paths_give_the_same_trials(name):
    policy = rcpd.policy_for(ENV, name)
    with rcpd.execution_path("accelerator"):
        wide = rcpd.simulate(ENV, policy, 0, 48)
    narrow = rcpd.simulate(ENV, policy, 0, 48, batch_size=16)
    np.testing.assert_array_equal((wide.regret, wide.delays[:, 0]), (narrow.regret, narrow.delays[:, 0]))
    assert name != "rcpd-certified" or not narrow.misses.any()


def test_the_accelerator_path_visits_no_lane_by_itself():
    """The CPU path loops over the flagged lanes. Here the branch must be one batched call, whatever their number."""

    def program(path):
        def lane(x):
            return rare_cond(x > 0, jax.numpy.sin, x, x)

        with rcpd.execution_path(path):
            return jax.jit(jax.vmap(lane)).lower(np.zeros(77, np.float32)).as_text()

    assert "stablehlo.while" in program("cpu")
    assert "stablehlo.while" not in program("accelerator")
    assert re.search(r"sine .*77xf32", program("accelerator"))


@pytest.mark.slow
def test_the_main_programs_lower_for_cuda_with_no_callback():
    xs, detector = np.zeros((8, 200), np.float32), rcpd.CatoniFCS(horizon=200)
    policies = [rcpd.policy_for(ENV, name) for name in (*NEW, "rcpd-certified", "sw-ucb")]
    programs = [(lambda key, p=p: rcpd.simulate(ENV, p, key, 8).regret, jax.random.PRNGKey(0)) for p in policies]
    programs += [(jax.vmap(lambda x, d=d: rcpd.first_alarm(d, x)), xs) for d in (detector, rcpd.SelfScaledFCS())]
    with rcpd.execution_path("accelerator"):
        for program, argument in programs:
            exported = jax.export.export(jax.jit(program), platforms=["cuda"])(argument)
            assert (exported.platforms, "custom_call" in exported.mlir_module()) == (("cuda",), False)


@pytest.mark.parametrize(
    "name",
    [
        "rcpd",
        *(f"{name}:engine=lattice" for name in ("rcpd-guarded", "catoni-ucb", "catoni", "catoni-sr", "rcpd-certified")),
        "catoni",
    ],
)
def test_a_round_has_no_branch_and_no_inner_loop(name):
    function, arguments = (programs.policies() | programs.detectors())[name](Mesh(jax.devices()[:1], ("trials",)), 16)
    with rcpd.execution_path("accelerator"):
        text = jax.jit(function).trace(*arguments).lower(lowering_platforms=("cuda",)).as_text()
    only_the_loop_over_time = re.findall(r"stablehlo\.(while|case|if)\b", text) == ["while"]
    assert only_the_loop_over_time == (name != "catoni")  # the exact engine shows that this can fail
