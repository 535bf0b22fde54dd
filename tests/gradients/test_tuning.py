import json
from pathlib import Path

import jax
import numpy as np
import optax
import pytest

import rcpd_jax as rcpd


@pytest.mark.slow
def test_a_tuned_ladder_is_valid_faster_and_accepted_by_detect_and_run(cli):
    status, out, _ = cli("tune", "--horizon", 150, "--shift", 2, "--steps", 20, "--batch", 2, "--json")
    assert (status, json.loads(out)["diverged"]) == (0, False)
    tuned = rcpd.load_schedule("schedule.json")
    assert (tuned.v, tuned.gamma, tuned.schedule.shares.sum() <= 1) == (1, 1e-3, True)
    xs = np.random.default_rng(5).normal(size=(300, 150)) + 2 * (np.arange(150) >= 90)
    before, after = (
        np.median(jax.vmap(lambda x, d=d: rcpd.first_alarm(d, x))(xs) - 90)
        for d in (tuned.replace(schedule=rcpd.Ladder(150)), tuned)
    )
    assert 0 < after < 0.85 * before

    np.savetxt("a.txt", xs[0])
    (change,) = json.loads(cli("detect", "a.txt", "--schedule", "schedule.json", "--json")[1])["changes"]
    assert change["alarm_index"] == rcpd.first_alarm(tuned.replace(gamma=0.05 / 150), xs[0])
    flags = ("--policy", "rcpd-certified", "--schedule", "schedule.json", "--trials", 2, "--out", "a")
    assert cli("run", "stationary-1", *flags)[0] == 0
    saved = rcpd.load_results("a").settings["policies"]["rcpd-certified"]["detector"]["schedule"]
    assert saved["shares"] == tuned.schedule.shares.tolist()
    assert "None of these policies" in cli("run", "--schedule", "schedule.json")[2]


@pytest.mark.parametrize("family", ["power-law", "free"])
@pytest.mark.slow
def test_width_tuning_nears_the_best_constant_lambda(family, tmp_path):
    detector = rcpd.CatoniFCS(1.0, 1.0, 0.05, 320)
    tuned = rcpd.tune_schedule(detector, [rcpd.Gaussian()], family=family, objective="width", steps=30)
    unbeatable = 2 * np.sqrt(2 * np.log(2 / 0.05) / 80)  # each length with its own lambda, and no curvature
    assert unbeatable < min(tuned.losses) < min(tuned.losses[0], 1.35 * unbeatable)
    rcpd.save_schedule(tmp_path / "a.json", tuned.detector)
    lambdas = [d.schedule.lambdas(320, 1, 1, 0.05) for d in (tuned.detector, rcpd.load_schedule(tmp_path / "a.json"))]
    np.testing.assert_allclose(*lambdas, rtol=1e-6)


@pytest.mark.slow
def test_an_optimiser_with_a_line_search_and_one_that_gains_nothing(cli):
    tuned = rcpd.tune_schedule(rcpd.CatoniFCS(horizon=64), [rcpd.Gaussian()], [2.0], steps=5, optimizer=optax.lbfgs())
    assert (tuned.diverged, tuned.losses[-1] < 0.95 * tuned.losses[0]) == (False, True)
    assert "gained nothing" in cli("tune", "--horizon", 32, "--steps", 1, "--learning-rate", 1e-6)[2]


@pytest.mark.slow
def test_a_run_that_diverges_keeps_its_best():
    detector = rcpd.CatoniFCS(horizon=32)
    tuned = rcpd.tune_schedule(detector, [rcpd.Gaussian()], objective="width", optimizer=optax.sgd(1e9))
    assert tuned.diverged
    np.testing.assert_array_equal(tuned.detector.schedule.factors, 1)
    with pytest.raises(rcpd.InputError, match="over v = 1"):
        rcpd.tune_schedule(detector, [rcpd.Gaussian(2.0)])


@pytest.mark.parametrize(
    ("values", "message"),
    [("[1, 0, 1]", "above 0, not 0"), ("[1, NaN, 1]", "not nan"), ("[1, 1]", "too few"), ("[1", "damaged")],
)
def test_bad_schedule_files_are_refused_by_name(cli, values, message):
    Path("s.json").write_text(
        f'{{"format": 1, "detector": {{"horizon": 3}}, "schedule": {{"family": "free", "values": {values}}}}}'
    )
    status, _, err = cli("detect", "a.txt", "--schedule", "s.json")
    assert (status, "s.json" in err, message in err) == (2, True, True)


@pytest.mark.slow
def test_the_command_tunes_the_summed_detector_and_detect_names_it(cli):
    assert "--detector catoni-sr" not in cli("tune", "--detector", "catoni-sr", "--horizon", 32, "--steps", 1)[1]
    assert type(rcpd.load_schedule("schedule.json")) is rcpd.CatoniSR
    np.savetxt("steps.csv", np.repeat([0.0, 5.0], 30))
    assert "Using CatoniSR" in cli("detect", "steps.csv", "--schedule", "schedule.json")[2]
    status, _, error = cli("detect", "steps.csv", "--schedule", "schedule.json", "--detector", "catoni-sr")
    assert (status, error.count("\n"), "Drop --detector" in error) == (2, 1, True)
