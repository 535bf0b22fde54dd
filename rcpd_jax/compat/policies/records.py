"""Plain statistics of each arm's rewards, which show what the beliefs' model leaves out."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from rcpd_jax.compat.policies.beliefs import Beliefs, Pull
from rcpd_jax.runtime.pytree import as_float
from rcpd_jax.runtime.tape import put_row, repeat, take_row

RECENT = 8
# One column for each running average: what it forgets each round, and the scales at which it clips a reward.
FORGETTING = (1 / 24, 1 / 96, 1 / 384, 1 / 1536, 0, 1 / 384, 0)
CLIPS = (2.5, 2.5, 2.5, 2.5, 2.5, 50, 1000)
# The clips of the residuals' running means. Those from the fifth on average the residuals' sizes.
RESIDUAL_CLIPS = (1.5, 4, 12, 40, 2, 8, 40)
MEMORY = 2.0**20  # samples, past which float32 would lose an average's steps


class ArmRecord(NamedTuple):
    # Levels and rewards, measured from the beliefs' origin
    recent: Array  # the latest rewards, newest first
    averages: Array  # a column for each of CLIPS. All but the last start again at an alarm
    marks: Array  # the usual level, the highest, the one before the last alarm, and the best arm's at the last pull
    # The rest
    counts: Array  # behind the averages
    residuals: Array
    wait: Array  # before the last pull
    changes: Array  # the expected number so far
    since_alarm: Array  # pulls since any arm's alarm
    alarmed: Array  # the round of its own last alarm


class Records(NamedTuple):
    arms: ArmRecord
    pooled: Array  # running means over all arms' pulls, in the order of `_evidence`


def first_records(n_arms: int) -> Records:
    sizes = RECENT, len(CLIPS), 4, len(CLIPS), len(RESIDUAL_CLIPS), (), (), (), ()
    return Records(repeat(ArmRecord(*map(jnp.zeros, sizes)), n_arms), jnp.zeros(len(RESIDUAL_CLIPS) + 8))


def _clipped(residual: Array) -> Array:
    clips = as_float(RESIDUAL_CLIPS)
    return jnp.clip(jnp.where(jnp.arange(len(clips)) < 4, residual, jnp.abs(residual)), -clips, clips)


def _evidence(old: ArmRecord, level: Array, pull: Pull, wait: Array, suspected: Array) -> Array:
    """The noise's shape, which averages foretell rewards better than the level does, and how changes come to light."""
    scale, changes = pull.shape.scale, pull.verdict.changes
    miss, misses = (jnp.clip((pull.x - x) / scale, -3, 3) for x in (level, old.averages[:3]))
    suspected, earlier = jnp.clip(suspected, 0, 1), jnp.clip(pull.verdict.residual, -2, 2)
    others = [suspected * changes, suspected, changes * as_float(wait > 8), as_float(wait > 1), miss * earlier]
    return jnp.concatenate([_clipped(pull.verdict.residual), miss**2 - misses**2, jnp.stack(others)])


def note(records: Records, before: Beliefs, arm: Array, pull: Pull) -> Records:
    """The records after a pull, given the beliefs `before` it."""
    old, verdict, scale = take_row(records.arms, arm), pull.verdict, pull.shape.scale
    pulls, wait = as_float(before.pulls[arm]), as_float(before.changes.waits[arm] + 1)
    t, first = as_float(before.pulls.sum()), pulls == 0
    level, levels = pull.candidates.level, pull.levels
    earlier = jnp.where(first, level, levels[arm])

    def near(x: Array, scales: Array | float) -> Array:
        """Within some scales of the level, so that no outlier is remembered at its full size."""
        return jnp.where(first, pull.x, jnp.clip(x, level - scales * scale, level + scales * scale))

    restart = verdict.alarm & (jnp.arange(len(CLIPS)) < len(CLIPS) - 1)
    counts = jnp.minimum(old.counts * jnp.exp(-as_float(FORGETTING) * wait) + 1, MEMORY)
    averages = near(old.averages, 1e3)
    averages += (near(pull.x, as_float(CLIPS)) - averages) / counts

    usual, highest, previous, _ = near(old.marks, 1e3)
    settled = jnp.sum(pull.candidates.weights, where=pull.candidates.ages > 3) > 0.9
    remembered = [
        usual + (earlier - usual) * wait / (t + 1),
        jnp.where(pulls < 4, level, jnp.where(settled, jnp.maximum(highest, level), highest)),
        jnp.where(verdict.alarm, level - verdict.jump, previous),
        jnp.max(levels, where=before.pulls > 0, initial=level),
    ]
    share = verdict.was_noise / jnp.clip(pulls - 1, 1, MEMORY)
    new = ArmRecord(
        jnp.where(first, pull.x, jnp.append(pull.x, old.recent[:-1])),
        jnp.where(restart, level, averages),
        jnp.stack(remembered),
        jnp.where(restart, jnp.minimum(counts, as_float(verdict.since_change)), counts),
        old.residuals + share * (scale * _clipped(verdict.residual) - old.residuals),
        wait,
        jnp.maximum(old.changes + verdict.changes, 0),
        old.since_alarm + 1,
        jnp.where(verdict.alarm, t, old.alarmed),
    )
    arms, shift = put_row(records.arms, arm, new), pull.shift
    arms = arms._replace(
        recent=arms.recent - shift,
        averages=arms.averages - shift,
        marks=arms.marks - shift,
        since_alarm=jnp.where(verdict.alarm, 0.0, arms.since_alarm),
    )
    evidence = _evidence(old, earlier, pull, wait, before.changes.suspected[arm])
    step = jnp.where(pulls > 1, 1 / jnp.clip(t - 2 * len(levels) + 4, 4, MEMORY), 0.0)
    return Records(arms, records.pooled + step * (evidence - records.pooled))
