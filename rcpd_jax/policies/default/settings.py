"""The constants of the default policy. `make search` finds all but the first two and the last three."""

from rcpd_jax.policies.base import Policy
from rcpd_jax.policies.default.watch import RESPITE, WILDNESS
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import Scalar, static

CANDIDATES = 8  # for each arm's last change
AGE_RATIO = 3.0  # between neighbouring candidates, so that the oldest stands for 1,000 pulls or more


class Settings(Policy):
    """The default policy's constants, each of which is also a setting."""

    horizon: int = static()

    first_changes: Scalar = 3.4
    """The changes of each arm that it pretends to have seen at the start, if the horizon is 1,000."""
    thinning: Scalar = 0.42
    """The power of the horizon by which those fall, since a long run has time to learn their rate."""
    patience: Scalar = 0.4
    """The share of the horizon over which it pretends to have seen them."""
    contagion: Scalar = 0.1
    """The odds that an arm has changed, for each unexpected change of another."""
    memory: Scalar = 0.52
    """The weight of an arm's old level, against the arms' average, in the guess at its level after a change."""
    jump: Scalar = 0.46
    """That guess's standard deviation, in units of the spread of the arms."""
    least_spread: Scalar = 1.5
    """The share of the noise's variance that is added to the square of that spread, for arms that look alike."""

    hope: Scalar = 0.21
    """The weight of the leader's share of the common value, against the arms' average, in the guess after a change."""
    common_prior: Scalar = 1.8
    """The weight of that guess, in rewards of the rarer sort."""
    outlier_prior: Scalar = 0.9
    """The weight of the arms' rate of outliers, in outliers on each side."""
    first_outliers: Scalar = 0.058
    """The rate of outliers on each side before any is seen."""
    pooling: Scalar = 37.0
    """The weight, in rewards, of all arms' noise against an arm's own."""
    noise_memory: Scalar = 300.0
    """The rewards over which an arm's noise is averaged, and the most that it counts for among the arms."""
    blur: Scalar = 9.1
    """The least scale of the noise, in units of the outliers' size times the square of their rate."""

    width: Scalar = 0.65
    """A factor on the doubt about a mean when it weighs a pull."""
    vigilance: Scalar = 0.2
    """A factor on the odds of a change since an arm's last pull when it weighs a pull."""
    suspicion: Scalar = 0.2
    """What stands for `contagion` there."""
    clarity: Scalar = 0.27
    """How fast those odds grow as the arms stand out from the noise, so that one pull settles a check."""
    ambition: Scalar = 0.94
    """The standard deviation of a mean after such a change, in units of the spread of the arms."""
    gap_reach: Scalar = 1.6
    """The most that this can be, in units of the arm's gap, so that one broken arm doesn't inflate all."""
    eagerness: Scalar = 5.8
    """A factor on the odds of every pull of an arm that doesn't lead."""
    curiosity: Scalar = 0.13
    """A factor on the odds of pulling an arm only because it has few pulls, which may have missed a prize."""

    significance: Scalar = 2.0
    """The standard errors that a shared shift or an autocorrelation must exceed to be used."""
    wildness: Scalar = WILDNESS
    """A jump this many times larger than all later ones was an incident. Heavy tails seldom leave such a record."""
    respite: Scalar = RESPITE
    """The fewest rounds that those later ones must cover. An outlier with a chance of 1 in 200 should recur."""

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.whole(horizon=self.horizon)
        numbers = {name: value for name, value in vars(self).items() if name not in ("n_arms", "horizon")}
        checks.fraction(**{name: numbers.pop(name) for name in ("thinning", "memory", "hope")})
        checks.non_negative(
            **{
                name: numbers.pop(name)
                for name in ("contagion", "vigilance", "suspicion", "clarity", "curiosity", "blur")
            }
        )
        checks.positive(**numbers)
        checks.require("wildness", self.wildness, lambda factor: factor > 1, "above 1")
        checks.probability(first_outliers=self.first_outliers)
        checks.require("noise_memory", self.noise_memory, lambda rewards: rewards >= 1, "1 or above")
