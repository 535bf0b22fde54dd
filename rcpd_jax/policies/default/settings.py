"""The constants of the default policy. `make search` finds all but the first two and the last three."""

from rcpd_jax.policies.base import Policy
from rcpd_jax.policies.default.watch import RESPITE, WILDNESS
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import Fraction, NonNegative, Positive, Probability, Scalar, Size, static

CANDIDATES = 8  # for each arm's last change
AGE_RATIO = 3.0  # between neighbouring candidates, so that the oldest stands for 1,000 pulls or more


class Settings(Policy):
    """The default policy's constants, each of which is also a setting."""

    horizon: Size = static()

    first_changes: Positive = 3.4
    """The changes of each arm that it pretends to have seen at the start, if the horizon is 1,000."""
    thinning: Fraction = 0.42
    """The power of the horizon by which those fall, since a long run has time to learn their rate."""
    patience: Positive = 0.4
    """The share of the horizon over which it pretends to have seen them."""
    contagion: NonNegative = 0.1
    """The odds that an arm has changed, for each unexpected change of another."""
    memory: Fraction = 0.52
    """The weight of an arm's old level, against the arms' average, in the guess at its level after a change."""
    jump: Positive = 0.46
    """That guess's standard deviation, in units of the spread of the arms."""
    least_spread: Positive = 1.5
    """The share of the noise's variance that is added to the square of that spread, for arms that look alike."""

    hope: Fraction = 0.21
    """The weight of the leader's share of the common value, against the arms' average, in the guess after a change."""
    common_prior: Positive = 1.8
    """The weight of that guess, in rewards of the rarer sort."""
    outlier_prior: Positive = 0.9
    """The weight of the arms' rate of outliers, in outliers on each side."""
    first_outliers: Probability = 0.058
    """The rate of outliers on each side before any is seen."""
    pooling: Positive = 37.0
    """The weight, in rewards, of all arms' noise against an arm's own."""
    noise_memory: Scalar = 300.0
    """The rewards over which an arm's noise is averaged, and the most that it counts for among the arms."""
    blur: NonNegative = 9.1
    """The least scale of the noise, in units of the outliers' size times the square of their rate."""

    width: Positive = 0.65
    """A factor on the doubt about a mean when it weighs a pull."""
    vigilance: NonNegative = 0.2
    """A factor on the odds of a change since an arm's last pull when it weighs a pull."""
    suspicion: NonNegative = 0.2
    """What stands for `contagion` there."""
    clarity: NonNegative = 0.27
    """How fast those odds grow as the arms stand out from the noise, so that one pull settles a check."""
    ambition: Positive = 0.94
    """The standard deviation of a mean after such a change, in units of the spread of the arms."""
    gap_reach: Positive = 1.6
    """The most that this can be, in units of the arm's gap, so that one broken arm doesn't inflate all."""
    eagerness: Positive = 5.8
    """A factor on the odds of every pull of an arm that doesn't lead."""
    curiosity: NonNegative = 0.13
    """A factor on the odds of pulling an arm only because it has few pulls, which may have missed a prize."""

    significance: Positive = 2.0
    """The standard errors that a shared shift or an autocorrelation must exceed to be used."""
    wildness: Scalar = WILDNESS
    """A jump this many times larger than all later ones was an incident. Heavy tails seldom leave such a record."""
    respite: Positive = RESPITE
    """The fewest rounds that those later ones must cover. An outlier with a chance of 1 in 200 should recur."""

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.require("wildness", self.wildness, lambda factor: factor > 1, "above 1")
        checks.require("noise_memory", self.noise_memory, lambda rewards: rewards >= 1, "1 or above")
