"""The equations of docs/background/default-policy.md, one arm at a time in float64. It never starts afresh."""

from types import SimpleNamespace

import numpy as np
from scipy import stats

SIDES = np.array([[1.0], [-1.0]])  # high, low
LEAST = 1e-4


def upside(z):
    return np.exp(-(z**2) / 2) / (np.sqrt(2 * np.pi) + np.pi * z)


def centre_and_spread(values):
    if not len(values):
        return 0.0, 0.0
    return np.mean(values), np.abs(np.subtract(values, np.mean(values))).sum() / max(len(values) - 1, 1)


class Arm:
    def __init__(self):
        self.w, self.changes, self.pulls, self.uncommon, self.usual, self.total, self.latest = np.zeros((7, 8))
        self.odd, self.outlying, self.squares = np.zeros((2, 8)), np.zeros(8), np.zeros(8)
        self.rewards, self.owed = [], 2
        self.gaps, self.log_scale, self.outliers, self.excess = 0, 0.0, np.zeros(2), np.zeros(2)
        self.mean = self.level = self.share = self.changed = 0.0
        self.wait = self.surprise = self.drift = self.echo = self.residual = 0.0

    @property
    def values(self):
        return [x for x in self.rewards if x != 0]

    def count_outlier(self, amount):
        amounts = amount * np.array([self.residual > 0, self.residual <= 0])
        self.outliers, self.excess = self.outliers + amounts, self.excess + amounts * abs(self.residual)

    def age(self, chance, changes):
        flow = np.append(3.0 ** -np.arange(7), 0)
        moves = np.diag(1 - flow) + np.diag(flow[:-1], -1)
        parts = moves * self.w * (1 - chance)  # of each old candidate, in each new one
        new = np.eye(8)[0] * chance
        latest, self.w = self.w @ self.latest, parts.sum(axis=1) + new + 1e-18
        parts += np.eye(8, k=-1) * 1e-18
        self.changes = (parts @ self.changes + (new + np.eye(8)[0] * 1e-18) * changes) / self.w
        self.latest = (parts @ self.latest + (new + np.eye(8)[0] * 1e-18) * latest) / self.w
        for name in ("pulls", "uncommon", "usual", "total", "odd", "outlying", "squares"):
            setattr(self, name, getattr(self, name) @ parts.T / self.w)


class Default:
    def __init__(self, settings):
        self.s, self.arms = SimpleNamespace(**settings), [Arm() for _ in range(settings["n_arms"])]
        self.raw, self.shift, self.order, self.floor = [], [], [], 0.0

    def significant(self, pairs):
        x, y = np.reshape(pairs, (-1, 2)).T
        return np.clip((x @ y - self.s.significance * np.sqrt(x @ x)) / (x @ x + 1), 0, 1)

    def tried(self):
        return [arm for arm in self.arms if arm.rewards]

    def hazard(self, t):
        s, seen = self.s, np.mean([arm.changed for arm in self.tried()] or [0])
        return (s.first_changes * (1000 / s.horizon) ** s.thinning + seen) / (t + s.patience * s.horizon)

    def means(self):
        return np.array([a.mean + self.significant(self.shift) * a.drift * a.share + a.echo for a in self.arms])

    def log_scales(self, arm):
        """The arm's and the pool's, or None before any gap."""
        if not any(a.gaps for a in self.arms):
            return None
        pooled = np.average([a.log_scale for a in self.arms], weights=[a.gaps for a in self.arms])
        return np.array([np.average([arm.log_scale, pooled], weights=[arm.gaps, self.s.pooling]), pooled])

    def measure(self, arm, x):
        gaps = np.abs(np.concatenate([np.diff(a.values + [x] * (a is arm)) for a in self.arms]))
        if arm.values and gaps.any():
            term = np.log(max(abs(x - arm.values[-1]), gaps[gaps > 0].min() / 3)) + 0.2886
            arm.gaps = min(arm.gaps + 1, self.s.noise_memory)
            arm.log_scale += (term - arm.log_scale) / arm.gaps

    def posterior(self, arm, prior):
        share = (prior.weight * prior.share + arm.uncommon) / (prior.weight + arm.pulls) if prior.tied else np.ones(8)
        jump = arm.total / (arm.usual + 1e-18) - prior.level
        wide = prior.variance + jump**2 * np.minimum(arm.usual, 1) / 3
        gain = wide * arm.usual / (wide * arm.usual + prior.scale**2)
        rates = (prior.pulls * prior.rates + arm.odd) / (prior.pulls + arm.uncommon)
        return share, prior.level + gain * jump, wide * (1 - gain), rates

    def add_tails(self, arm, prior, x):
        s, counts = self.s, np.array([len(a.values) + (a is arm and x != 0) for a in self.arms])
        say = 1 / (1 + counts / s.noise_memory)
        outliers, excess = say @ [a.outliers for a in self.arms], say @ [a.excess for a in self.arms]
        prior.rates = ((outliers + 1) / (say @ counts + 1 / s.first_outliers))[:, None]
        prior.sizes = ((excess + prior.scale) / (outliers + 1))[:, None]
        prior.pulls = s.outlier_prior / prior.rates.mean()

    def prior(self, arm, x, t, level):
        s, beta = self.s, self.significant(self.shift)
        logs = self.log_scales(arm)
        own, pooled = (0, 0) if logs is None else np.exp(logs)
        known = [a for a in self.arms if a.values or (a is arm and x != 0)]
        centre, spread = centre_and_spread([level if a is arm else a.level + beta * a.drift for a in known])
        least = 1 / (t + 2)
        share = (sum(a.share for a in self.arms) + least / 2) / (len(self.tried()) + least)
        if any(a.values for a in self.arms):
            share += s.hope * (max((a.mean, a.share) for a in self.tried())[1] - share)
        weight = s.common_prior / max(min(share, 1 - share), least)
        past = (len(arm.values) + weight * share) / (len(arm.rewards) + weight) - share
        share = np.clip(share + s.memory * past * (past * centre > 0), least, 1 - least)
        prior = SimpleNamespace(
            tied=self.raw.count(self.raw[0]) > 1,
            share=share,
            weight=s.common_prior / min(share, 1 - share),
            level=centre + s.memory * (level - centre) * (arm in known),
            variance=s.jump**2 * (spread**2 + s.least_spread * pooled**2) + LEAST**2,
            scale=own + LEAST,
        )
        self.add_tails(arm, prior, x)
        prior.scale = max(prior.scale, s.blur * np.sum(prior.rates**2 * prior.sizes))
        of_outliers = np.sum((prior.rates * prior.sizes) ** 2) / s.outlier_prior
        of_share = prior.tied * (centre * min(share, 1 - share)) ** 2 / s.common_prior
        self.floor = s.least_spread * (share**2 * (pooled**2 + of_outliers) + of_share)
        of_common = prior.tied * centre**2 * min(share, 1 - share)
        self.noisiness = np.sqrt(share * (pooled**2 + np.sum(prior.rates * prior.sizes**2)) + of_common)
        return prior

    def weigh(self, arm, prior, x):
        share, level, variance, rates = self.posterior(arm, prior)
        arm.pulls = arm.pulls + 1
        likelihood = 1 - share
        if x != 0:
            spread, fresh = np.sqrt(prior.scale**2 + variance), np.maximum(1 - arm.usual, 0)
            body = (1 - fresh) * stats.norm.pdf(x, level, spread) + fresh * stats.t.pdf(x, 2, level, spread)
            body *= np.maximum(1 - rates.sum(axis=0), 0.01)
            reach = np.maximum(spread, prior.sizes)
            tails = rates * stats.fisk.pdf(SIDES * (x - level), 2, scale=reach)
            density = body + tails.sum(axis=0)
            likelihood = share * density * prior.scale
        arm.w = arm.w * (likelihood + 1e-18) / (arm.w @ (likelihood + 1e-18))
        arm.latest = np.zeros(8)
        if x != 0:
            arm.latest = tails.sum(axis=0) / density
            arm.uncommon, arm.odd = arm.uncommon + 1, arm.odd + tails / density
            arm.usual, arm.total = arm.usual + body / density, arm.total + x * body / density
            square = np.minimum((x - level) ** 2, (1 - fresh) * (x - level) ** 2 + (100 * prior.scale) ** 2)
            arm.outlying, arm.squares = arm.outlying + arm.latest * x, arm.squares + arm.latest * square

    def summarise(self, arm, prior):
        share, level, variance, _ = self.posterior(arm, prior)
        moments = np.sum(SIDES * prior.rates * prior.sizes), np.sum(prior.rates * prior.sizes**2)
        pretended = prior.pulls / (1 + arm.squares / (prior.pulls * moments[1]))
        count = np.maximum(pretended + arm.uncommon, 1)
        uncommon = level + (pretended * moments[0] + arm.outlying - arm.odd.sum(axis=0) * level) / count
        arm.means = share * uncommon
        arm.doubts = share**2 * (variance + (pretended * moments[1] + arm.squares) / count**2)
        arm.doubts += uncommon**2 * share * (1 - share) / (prior.weight + arm.pulls)
        arm.mean, arm.level, arm.share, arm.changed = np.array([arm.means, level, share, arm.changes]) @ arm.w

    def update(self, number, reward):
        s, arm, t = self.s, self.arms[number], len(self.raw)
        self.raw.append(reward)
        x = (reward - self.raw[0]) / next((abs(r - self.raw[0]) for r in self.raw if r != self.raw[0]), 1)
        beta, old, means = self.significant(self.shift), SimpleNamespace(**vars(arm)), self.means()
        leads = all(means[number] >= mean for a, mean in zip(self.arms, means, strict=True) if a.rewards)
        level = x if x != 0 and not arm.values else arm.level + beta * arm.drift
        if x != 0:
            self.measure(arm, x)
        prior = self.prior(arm, x, t, level)

        odds = self.hazard(t) * arm.wait + s.contagion * max(arm.surprise, 0)
        expected = odds / (1 + odds) if arm.rewards else 0
        arm.total = arm.total + arm.usual * beta * arm.drift
        arm.outlying = arm.outlying + arm.odd.sum(axis=0) * beta * arm.drift
        arm.age(*((expected, arm.changed + 1) if arm.rewards else (1, 0)))
        earlier, credited = arm.latest, arm.w @ arm.latest
        self.weigh(arm, prior, x)
        arm.count_outlier(arm.w @ earlier - credited)
        arm.residual = x - level
        arm.count_outlier(arm.w @ arm.latest)
        self.add_tails(arm, prior, x)
        self.summarise(arm, prior)

        if x != 0 and arm.values and not leads:
            size, residual = np.hypot(prior.scale, arm.drift), x - old.level
            self.shift.append((arm.drift / size, residual / np.hypot(size, residual / s.significance)))
        if arm.wait == 1 and len(arm.rewards) > 1 and (far_near := np.abs(x - np.array(arm.rewards[-2:]))).any():
            self.order.append((1, (far_near[0] - far_near[1]) / far_near.sum()))
        first_of_all = x != 0 and not any(a.values for a in self.arms)
        arm.rewards.append(x)
        nearness = self.significant(self.order)
        for other in self.arms:
            other.surprise += arm.changed - old.changed - expected
            other.drift += (arm.level - level) * (leads and len(arm.values) > 2)
            other.owed = max(other.owed, first_of_all)
        arm.wait, arm.surprise, arm.drift, arm.echo, arm.owed = 0, 0, 0, x - arm.mean, max(old.owed - 1, 0)
        for other in self.arms:
            other.wait += 1
            other.echo *= 1 - ((1 - nearness) / (1 + nearness)) ** 2

    def probabilities(self, available):
        s, t, means = self.s, len(self.raw), self.means()
        owed = np.where(available, [arm.owed for arm in self.arms], -1)
        if owed.max() > 0 or not any(arm.values for arm in self.arms):
            return (owed == owed.max()) / np.sum(owed == owed.max())
        best, hazard = means[available].max(), self.hazard(t)
        centre, spread = centre_and_spread([mean for a, mean in zip(self.arms, means, strict=True) if a.rewards])
        clear = 1 + s.clarity * np.log(1 + spread / (self.noisiness + LEAST))
        spread = s.ambition * np.sqrt(spread**2 + self.floor) + 1e-18
        odds = 1.0 * available
        for number in np.flatnonzero(available & (means < best)):
            arm, gap = self.arms[number], best - means[number]
            lead, width = arm.means - arm.mean - gap, s.width * np.sqrt(arm.doubts)
            seen = arm.w * (np.maximum(lead, 0) + width * upside(np.maximum(-lead, 0) / width))
            changed = s.vigilance * hazard * arm.wait + s.suspicion * max(arm.surprise, 0)
            changed *= (1 - self.significant(self.shift) / 2) * clear
            changed /= 1 + changed
            reach = min(spread, s.gap_reach * (gap + np.sqrt(self.floor)))
            gains = np.append((1 - changed) * seen, changed * reach * upside(max(best - centre, 0) / spread))
            lasts = np.append(arm.w, changed) / hazard / np.append(arm.pulls + 1, 1)
            odds[number] = s.eagerness / len(self.tried()) * gains.sum() * (gains @ lasts) / (gap + gains.sum()) ** 2
            odds[number] += min(s.curiosity * s.horizon / len(self.tried()) ** 2 / len(arm.rewards) ** 4, 1)
        return odds / odds.sum()


def restarts(arms, rewards, wildness, respite):
    """The rounds at which the watch ends an incident."""
    found, latest, jumps, wild = [], {}, [], []
    for t, (arm, reward) in enumerate(zip(arms, rewards, strict=True)):
        jump, peak, latest[arm] = abs(reward - latest.get(arm, reward)), max(jumps, default=0), reward
        wild = [t] if jump > wildness * peak else wild + [t] * int(jump > peak / wildness)
        jumps.append(jump)
        if (
            wild
            and t - wild[-1] > max((wild[-1] - wild[0]) / 2, respite * (len(found) + 1))
            and any(jumps[wild[-1] - t :])
        ):
            found, jumps, wild = [*found, t], [], []
    return found
