"""The reversible Markov chain of a steady site, without the states too unlikely to matter.

A state is the number of users on in each class, and the grid's level. These are independent, so the
stationary distribution π is a product of binomials and the levels' probabilities. Deleting states
from a reversible chain leaves it reversible, with the same π renormalised.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np

from peakshare.solver.common.cache import cached
from peakshare.solver.common.units import Floats, Ints
from peakshare.solver.demand.distribution import binomial
from peakshare.solver.model.grid import Switching
from peakshare.solver.model.loads import LoadClass


@dataclass(frozen=True)
class SteadyClass:
    """Identical users, with their rates per hour."""

    count: int
    power_kw: float
    on_rate: float
    off_rate: float


def merged_classes(loads: tuple[LoadClass, ...]) -> tuple[SteadyClass, ...]:
    """Classes that differ only in name, as one."""
    counts: Counter[tuple[float, float, float]] = Counter()
    for load in loads:
        counts[load.power_kw, float(load.on_rates_per_hour[0]), 1 / load.mean_on_hours] += (
            load.count
        )
    return tuple(SteadyClass(count, *kind) for kind, count in sorted(counts.items()))


@dataclass(frozen=True, eq=False)
class Chain:
    """Each state's share of time, users' demand and grid level, and the jumps between states."""

    shares: Floats
    demand_kw: Floats
    level: Ints
    source: Ints
    destination: Ints
    rate_per_hour: Floats
    #: An estimate, not a bound, of the share of time in the states left out: the threshold
    #: times the number of jumps that lead to them.
    dropped: float

    def symmetric_generator(self) -> Floats:
        """diag(√π)·M·diag(√π)⁻¹, which detailed balance makes symmetric."""
        size = len(self.shares)
        matrix = np.diag(-np.bincount(self.source, self.rate_per_hour, size).astype(np.float64))
        scale = np.sqrt(self.shares[self.source] / self.shares[self.destination])
        matrix[self.source, self.destination] = self.rate_per_hour * scale
        return matrix


def build_chain(
    loads: tuple[LoadClass, ...], grid: Switching, negligible: float, max_states: int
) -> Chain | None:
    """The chain over states more likely than `negligible`; None if there are over `max_states`."""
    classes = merged_classes(loads)
    return _build(classes, grid.probabilities, grid.redraw_hours, negligible, max_states)


@cached
def _build(
    classes: tuple[SteadyClass, ...],
    level_shares: tuple[float, ...],
    redraw_hours: float,
    negligible: float,
    max_states: int,
) -> Chain | None:
    """Multiply in one class at a time, dropping each partial state that cannot end up likely
    enough.

    That keeps the work in proportion to the states that are kept, not to the full product.
    """
    factors = [
        binomial(each.count, each.on_rate / (each.on_rate + each.off_rate), negligible)
        for each in classes
    ]
    factors.append((np.arange(len(level_shares), dtype=np.int64), np.array(level_shares)))
    states: Ints = np.zeros((1, 0), dtype=np.int64)
    shares: Floats = np.ones(1)
    for index, (values, weights) in enumerate(factors):
        best_rest = np.prod([later.max() for _, later in factors[index + 1 :]])
        if len(values) > 2 * max_states:
            return None
        rows, columns = np.nonzero(np.outer(shares, weights) * best_rest > negligible)
        if not 0 < len(rows) <= max_states:
            return None
        states = np.column_stack([states[rows], values[columns]])
        shares = shares[rows] * weights[columns]
    source, destination, rate, escape = _jumps(states, classes, level_shares, redraw_hours)
    return Chain(
        shares / shares.sum(),
        states[:, :-1] @ np.array([each.power_kw for each in classes]),
        states[:, -1],
        source,
        destination,
        rate,
        dropped=escape * negligible,
    )


def _jumps(
    states: Ints,
    classes: tuple[SteadyClass, ...],
    level_shares: tuple[float, ...],
    redraw_hours: float,
) -> tuple[Ints, Ints, Floats, int]:
    """Every jump between kept states, and how many jumps lead out of them."""
    index = {tuple(state): row for row, state in enumerate(states.tolist())}
    jumps: list[tuple[int, int, float]] = []
    escapes = 0
    for state, row in index.items():
        moves = [
            (axis, on + step, rate)
            for axis, (each, on) in enumerate(zip(classes, state, strict=False))
            for step, rate in ((1, (each.count - on) * each.on_rate), (-1, on * each.off_rate))
        ]
        moves += [
            (len(classes), level, share / redraw_hours)
            for level, share in enumerate(level_shares)
            if level != state[-1]
        ]
        for axis, value, rate in moves:
            neighbour = index.get((*state[:axis], value, *state[axis + 1 :]))
            if neighbour is not None:
                jumps.append((row, neighbour, rate))
            elif rate > 0:
                escapes += 1
    table = np.array(jumps).reshape(-1, 3)
    return table[:, 0].astype(np.int64), table[:, 1].astype(np.int64), table[:, 2], escapes
