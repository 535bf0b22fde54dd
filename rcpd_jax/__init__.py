"""Change detection and bandits for data with heavy tails and shifting means, in JAX.

The names exported here are the public API. Everything else may change between releases.
"""

from rcpd_jax import theory
from rcpd_jax.agent import Agent
from rcpd_jax.detectors.base import Detector, DetectorInfo, first_alarm
from rcpd_jax.detectors.catoni_fcs import CatoniFCS
from rcpd_jax.detectors.repeated_fcs import RepeatedFCS
from rcpd_jax.detectors.self_scaled import SelfScaledFCS
from rcpd_jax.detectors.table import make_detector
from rcpd_jax.environments.base import Environment
from rcpd_jax.environments.noise import (
    Bernoulli,
    Exponential,
    Gaussian,
    Laplace,
    LogNormal,
    Noise,
    Pareto,
    Poisson,
    Revenue,
    StudentT,
    TimeOuts,
    TwoPoint,
)
from rcpd_jax.environments.piecewise import PiecewiseStationary
from rcpd_jax.environments.replay import replay
from rcpd_jax.files.fit import fit_scenario
from rcpd_jax.files.results import load_results, save_results
from rcpd_jax.files.scenario_file import load_scenario, save_scenario
from rcpd_jax.files.scenarios import make_scenario
from rcpd_jax.files.schedule_file import load_schedule, save_schedule
from rcpd_jax.files.series import read_series
from rcpd_jax.files.states import load_state, save_state
from rcpd_jax.gradients.margin import detection_margin, smooth_delay
from rcpd_jax.gradients.tuning import tune_schedule
from rcpd_jax.numerics.batching import execution_path
from rcpd_jax.numerics.checks import InputError
from rcpd_jax.numerics.estimators import catoni_mean, median_of_means, truncated_mean
from rcpd_jax.numerics.influence import influence, influence_constant
from rcpd_jax.numerics.pytree import Frozen, stack, static
from rcpd_jax.policies.base import Policy, PolicyInfo
from rcpd_jax.policies.exploration import CyclicExploration, GrowingExploration, RandomExploration
from rcpd_jax.policies.robust_cpd_ucb import RobustCPDUCB
from rcpd_jax.policies.robust_ucb import RobustUCB
from rcpd_jax.policies.table import make_policy
from rcpd_jax.sequences.base import ConfidenceSequence
from rcpd_jax.sequences.bernstein import BernsteinSequence
from rcpd_jax.sequences.catoni import CatoniSequence, catoni_interval, catoni_sequence
from rcpd_jax.sequences.schedules import ArraySchedule, Constant, Ladder, PowerLaw
from rcpd_jax.series.calibration import calibrate
from rcpd_jax.series.changes import Change, find_changes
from rcpd_jax.series.diagnostics import AssumptionWarning
from rcpd_jax.simulation.devices import use_all_cores
from rcpd_jax.simulation.game import Simulation, policy_for
from rcpd_jax.simulation.result import Result
from rcpd_jax.simulation.runner import simulate
from rcpd_jax.simulation.sweep import sweep
from rcpd_jax.version import __version__

__all__ = [
    "Agent",
    "ArraySchedule",
    "AssumptionWarning",
    "Bernoulli",
    "BernsteinSequence",
    "CatoniFCS",
    "CatoniSequence",
    "Change",
    "ConfidenceSequence",
    "Constant",
    "CyclicExploration",
    "Detector",
    "DetectorInfo",
    "Environment",
    "Exponential",
    "Frozen",
    "Gaussian",
    "GrowingExploration",
    "InputError",
    "Ladder",
    "Laplace",
    "LogNormal",
    "Noise",
    "Pareto",
    "PiecewiseStationary",
    "Poisson",
    "Policy",
    "PolicyInfo",
    "PowerLaw",
    "RandomExploration",
    "RepeatedFCS",
    "Result",
    "Revenue",
    "RobustCPDUCB",
    "RobustUCB",
    "SelfScaledFCS",
    "Simulation",
    "StudentT",
    "TimeOuts",
    "TwoPoint",
    "__version__",
    "calibrate",
    "catoni_interval",
    "catoni_mean",
    "catoni_sequence",
    "detection_margin",
    "execution_path",
    "find_changes",
    "first_alarm",
    "fit_scenario",
    "influence",
    "influence_constant",
    "load_results",
    "load_scenario",
    "load_schedule",
    "load_state",
    "make_detector",
    "make_policy",
    "make_scenario",
    "median_of_means",
    "policy_for",
    "read_series",
    "replay",
    "save_results",
    "save_scenario",
    "save_schedule",
    "save_state",
    "simulate",
    "smooth_delay",
    "stack",
    "static",
    "sweep",
    "theory",
    "truncated_mean",
    "tune_schedule",
    "use_all_cores",
]
