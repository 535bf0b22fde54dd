from . import plots, theory
from .catoni.arrays import catoni_interval, catoni_mean, catoni_sequence
from .catoni.detector import CatoniFCS, RepeatedFCS
from .catoni.influence import influence, influence_constant
from .catoni.margin import detection_margin
from .catoni.schedules import ArraySchedule, Constant, Ladder, PowerLaw, Schedule
from .catoni.sequence import CatoniSequence
from .catoni.summed import CatoniSR
from .detectors.bernstein import BernsteinSequence
from .detectors.self_scaled import SelfScaledFCS
from .detectors.sequential_ranks import SequentialRanks
from .detectors.table import make_detector
from .environments.base import Environment
from .environments.drift import drifting
from .environments.noise import (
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
from .environments.piecewise import PiecewiseStationary
from .environments.replay import replay
from .errors import InputError
from .gradients.delay import smooth_delay
from .gradients.regret import regret_gradient
from .gradients.tuning import tune_schedule
from .live.agent import Agent
from .live.evaluation import evaluate
from .numerics.estimators import median_of_means, truncated_mean
from .policies.base import Policy, PolicyInfo
from .policies.exploration import CyclicExploration, GrowingExploration, RandomExploration
from .policies.robust_cpd_ucb import RobustCPDUCB
from .policies.robust_ucb import RobustUCB
from .policies.table import make_policy
from .protocols.detector import Detector, DetectorInfo, first_alarm
from .protocols.sequence import ConfidenceSequence
from .reading.series import read_many, read_series
from .runtime.batching import execution_path
from .runtime.pytree import Frozen, stack, static
from .scenarios.fit import fit_scenario
from .scenarios.table import make_scenario
from .series.calibration import calibrate
from .series.change import Change
from .series.changes import find_changes
from .series.diagnostics import AssumptionWarning
from .series.moments import suggest_moment
from .simulation.devices import use_all_cores
from .simulation.game import Simulation, policy_for
from .simulation.result import Result
from .simulation.runner import simulate
from .simulation.sweep import sweep
from .simulation.trace import trace
from .storage.results import load_results, save_results
from .storage.scenario_file import load_scenario, save_scenario
from .storage.schedule_file import load_schedule, load_schedules, save_schedule
from .storage.states import load_state, save_state
from .studies.comparing import compare
from .studies.comparison import Comparison
from .studies.operating import OperatingCurve, operating_curve
from .version import __version__

__all__ = [
    "Agent",
    "ArraySchedule",
    "AssumptionWarning",
    "Bernoulli",
    "BernsteinSequence",
    "CatoniFCS",
    "CatoniSR",
    "CatoniSequence",
    "Change",
    "Comparison",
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
    "OperatingCurve",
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
    "Schedule",
    "SelfScaledFCS",
    "SequentialRanks",
    "Simulation",
    "StudentT",
    "TimeOuts",
    "TwoPoint",
    "__version__",
    "calibrate",
    "catoni_interval",
    "catoni_mean",
    "catoni_sequence",
    "compare",
    "detection_margin",
    "drifting",
    "evaluate",
    "execution_path",
    "find_changes",
    "first_alarm",
    "fit_scenario",
    "influence",
    "influence_constant",
    "load_results",
    "load_scenario",
    "load_schedule",
    "load_schedules",
    "load_state",
    "make_detector",
    "make_policy",
    "make_scenario",
    "median_of_means",
    "operating_curve",
    "plots",
    "policy_for",
    "read_many",
    "read_series",
    "regret_gradient",
    "replay",
    "save_results",
    "save_scenario",
    "save_schedule",
    "save_state",
    "simulate",
    "smooth_delay",
    "stack",
    "static",
    "suggest_moment",
    "sweep",
    "theory",
    "trace",
    "truncated_mean",
    "tune_schedule",
    "use_all_cores",
]
