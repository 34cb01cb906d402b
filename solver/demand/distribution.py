"""The long-run distribution of demand, by convolution of binomials, with its far tail kept."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from peakshare.solver.common.cache import cached
from peakshare.solver.common.units import Floats, Ints
from peakshare.solver.model.loads import LoadClass
from peakshare.solver.model.rhythm import on_share

# Tuning constants. Each is a judgement, with no measurement on record, unless it says otherwise.

#: Less likely levels are dropped. This is 1e-10 of the lowest target allowed.
_NEGLIGIBLE = 1e-22
#: Levels are resolved to the range over this. A convolution's cost grows with its square.
_MAX_ATOMS = 4000
#: A profile is followed in five-minute steps. Shorter ones would catch sharper peaks, more slowly.
_STEPS_PER_HOUR = 12


@dataclass(frozen=True, eq=False)
class Distribution:
    """Rising power levels and the share of time at each."""

    levels_kw: Floats
    shares: Floats

    @classmethod
    def of(cls, levels_kw: Floats, weights: Floats, max_atoms: int = _MAX_ATOMS) -> Distribution:
        """A distribution on at most about `max_atoms` levels, with the same mean.

        The range is cut into that many equal bins, and the levels in a bin merge into their
        weighted mean.
        """
        weights = weights / weights.sum()
        kept = weights > _NEGLIGIBLE
        levels_kw, weights = levels_kw[kept], weights[kept]
        width_kw = max(float(np.ptp(levels_kw)), 1e-300) / max_atoms
        bins = np.rint((levels_kw - levels_kw.min()) / width_kw).astype(np.int64)
        shares = np.bincount(bins, weights).astype(np.float64)
        used = shares > 0
        return cls(np.bincount(bins, weights * levels_kw)[used] / shares[used], shares[used])

    def shifted(self, power_kw: float) -> Distribution:
        return Distribution(self.levels_kw + power_kw, self.shares)

    def plus(self, other: Distribution, max_atoms: int = _MAX_ATOMS) -> Distribution:
        """The distribution of the sum of two independent powers."""
        levels_kw = np.add.outer(self.levels_kw, other.levels_kw).ravel()
        return Distribution.of(levels_kw, np.outer(self.shares, other.shares).ravel(), max_atoms)

    @property
    def mean_kw(self) -> float:
        return float(self.shares @ self.levels_kw)

    @property
    def sd_kw(self) -> float:
        return float(np.sqrt(self.shares @ (self.levels_kw - self.mean_kw) ** 2))

    def share_above(self, power_kw: float) -> float:
        """The share of time above `power_kw` by more than rounding error."""
        return float(self.shares[self.levels_kw > power_kw + 1e-9 * abs(power_kw)].sum())

    def mean_above_kw(self, power_kw: float) -> float:
        """The mean excess over `power_kw`, counting zero while demand is below it."""
        return float(self.shares @ np.maximum(self.levels_kw - power_kw, 0.0))

    def exceeded_kw(self, share: float) -> float:
        """The lowest level that is exceeded for at most this share of the time."""
        above = np.append(np.cumsum(self.shares[::-1])[-2::-1], 0.0)
        return float(self.levels_kw[np.argmax(above <= share)])


def binomial(count: int, share: float, negligible: float = _NEGLIGIBLE) -> tuple[Ints, Floats]:
    """The numbers of users on that are more likely than `negligible`, and their probabilities.

    Bernstein's inequality gives the range to compute. Within it, each probability follows from its
    neighbour's.
    """
    if not 0 < share < 1:
        return np.array([round(count * share)]), np.ones(1)
    reach = -np.log(negligible)
    half_width = reach + np.sqrt(2 * reach * count * share * (1 - share))
    first, last = (
        max(int(count * share - half_width), 0),
        min(int(count * share + half_width), count),
    )
    on = np.arange(first, last + 1, dtype=np.int64)
    # Ratios of neighbours keep every digit where log-gamma of a million would lose six.
    log_ratio = np.log((count - on[:-1]) / on[1:] * (share / (1 - share)))
    log_weight = np.concatenate([[0.0], np.cumsum(log_ratio)])
    weight = np.exp(log_weight - log_weight.max())
    weight /= weight.sum()
    return on[weight > negligible], weight[weight > negligible]


@cached
def demand_distribution(loads: tuple[LoadClass, ...]) -> Distribution:
    """The demand of on/off users, over the whole week.

    At any moment each class is binomial and the classes are independent, so they are convolved. The
    week is the mixture of its moments. The limit of 2e7 products is a judgement that trades time
    against resolution.
    """
    phases, repeats = _phases(loads)
    # Work grows with the square of the atoms, so a week of many large classes gets fewer.
    outer_products = len(phases) * (len(loads) - 1)
    atoms = int(np.clip(np.sqrt(2e7 / max(outer_products, 1)), 120, _MAX_ATOMS))
    parts = [_at_shares(loads, shares, atoms) for shares in phases]
    return Distribution.of(
        np.concatenate([part.levels_kw for part in parts]),
        np.concatenate([part.shares * n for part, n in zip(parts, repeats, strict=True)]),
        5 * _MAX_ATOMS,
    )


def _phases(loads: tuple[LoadClass, ...]) -> tuple[Floats, Ints]:
    """Each class's probability of being on at the week's distinct moments, and their counts.

    Moments count as one if their means are within about a tenth of the largest standard deviation.
    That is a judgement: it saves convolutions, and slightly narrows the distribution.
    """
    shares = np.array([on_share(load, _STEPS_PER_HOUR) for load in loads]).T
    full_kw = np.array([load.count * load.power_kw for load in loads])
    variance = shares * (1 - shares) @ (full_kw * [load.power_kw for load in loads])
    close_kw = 0.1 * max(float(np.sqrt(variance.max())), 1e-300)
    keys = np.rint(shares * full_kw / close_kw)
    _, group, repeats = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    sums = np.array([np.bincount(group.ravel(), column) for column in shares.T]).T
    return sums / repeats[:, None], repeats


def _at_shares(loads: tuple[LoadClass, ...], shares: Floats, atoms: int) -> Distribution:
    """The distribution of demand at a moment when each class is on with these probabilities."""
    total = Distribution(np.zeros(1), np.ones(1))
    for load, share in zip(loads, shares, strict=True):
        on, weights = binomial(load.count, float(share))
        part = Distribution.of(
            on * load.power_kw, weights, atoms if len(loads) == 1 else atoms // 2
        )
        total = total.plus(part, atoms)
    return total
