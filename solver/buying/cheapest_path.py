"""The cheapest way through the periods, on ladders that can only be climbed.

This is dynamic programming (Bellman, 1957) over a rung of each ladder. A step's price is a part for
the rung that is left plus a part for the rung that is reached, so a running minimum tries every
step of a ladder at once. The first axis of each array is the date at which the last ladder's
equipment is retired, in whole or in part, because that changes what each step on it costs. After
the dates comes one more place, for plans that have retired all of it and may start again.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from peakshare.solver.common.units import Floats

Cell = tuple[int, ...]
_AGAIN = -1


@dataclass(frozen=True, eq=False)
class Steps:
    """Present costs on one ladder at the start of a period, by retirement date and rung.

    From rung 0 a step costs `first`. From any other it costs `arrive` less `leave`.
    """

    first: Floats
    arrive: Floats
    leave: Floats
    stay: Floats

    def followed_by(self, other: Steps) -> Steps:
        """With the other's dates after its own."""
        own, theirs = vars(self), vars(other)
        return Steps(**{name: np.concatenate([own[name], theirs[name]]) for name in own})


@dataclass(frozen=True, eq=False)
class Leg:
    """One period."""

    #: One for each ladder, or none if nothing may be bought at its start.
    steps: Sequence[Steps]
    #: The present cost of spending it on each cell; infinite where that will not do. The axis of
    #: dates has a length of 1 if they make no difference.
    running: Floats
    #: The retirement date that falls at its start, if one does.
    retirement: int | None
    #: What it costs to keep each rung of the last ladder past that date, until the end.
    keeping: Floats


@dataclass(frozen=True)
class Path:
    """A cell for each period, as far as any path gets."""

    cells: tuple[Cell, ...]
    cost: float

    @property
    def rank(self) -> tuple[int, float]:
        return -len(self.cells), self.cost


@dataclass(frozen=True, eq=False)
class _Passed:
    """The costs through one leg, as a path is traced back by them."""

    at_start: Floats
    before_each_ladder: list[Floats]
    at_end: Floats


def cheapest_path(legs: Sequence[Leg], dates: int) -> Path:
    """From rung 0 of every ladder. The last of the `dates` stands for never."""
    shape = legs[0].running.shape[1:]
    costs = np.full((dates + 1, *shape), np.inf)
    costs.reshape(dates + 1, -1)[:dates, 0] = 0.0
    history: list[_Passed] = []
    settled = [dates - 1, _AGAIN]
    for leg in legs:
        at_start, before = costs, []
        if leg.retirement is not None:
            settled.append(leg.retirement)
            costs = costs.copy()
            above = np.minimum.accumulate(costs[leg.retirement, ..., :0:-1], axis=-1)[..., ::-1]
            costs[leg.retirement, ..., :-1] = above + leg.keeping[:-1]
            costs[leg.retirement, ..., -1] = np.inf
        for axis, steps in enumerate(leg.steps, 1):
            before.append(costs)
            costs = _climbed(costs.swapaxes(axis, -1), steps).swapaxes(axis, -1)
        costs = costs + leg.running
        if costs[settled].min() == np.inf:
            break
        history.append(_Passed(at_start, before, costs))
        reached, ends = costs, list(settled)
        if leg.retirement is not None:
            costs = costs.copy()
            costs[_AGAIN, ..., 0] = np.minimum(costs[_AGAIN, ..., 0], costs[leg.retirement, ..., 0])
    if not history:
        return Path((), math.inf)
    end, *cell = map(int, np.unravel_index(reached[ends].argmin(), reached[ends].shape))
    return Path(_traced(legs, history, ends[end], cell), float(reached[ends].min()))


def _climbed(costs: Floats, steps: Steps) -> Floats:
    """The least cost of each rung after at most one step. The ladder is the last axis."""
    between = (1,) * (costs.ndim - 2)

    def spread(values: Floats) -> Floats:
        return values.reshape(len(values), *between, -1)

    least: Floats = np.minimum(costs + spread(steps.stay), costs[..., :1] + spread(steps.first))
    if costs.shape[-1] < 3:
        return least
    below = np.minimum.accumulate((costs - spread(steps.leave))[..., 1:-1], axis=-1)
    least[..., 2:] = np.minimum(least[..., 2:], below + spread(steps.arrive)[..., 2:])
    return least


def _traced(
    legs: Sequence[Leg], history: list[_Passed], date: int, cell: list[int]
) -> tuple[Cell, ...]:
    cells = []
    for leg, passed in reversed(list(zip(legs, history, strict=False))):
        cells.append(tuple(cell))
        if date == _AGAIN and cell[-1] == 0 and leg.retirement is not None:
            by_date = np.moveaxis(passed.at_end, 0, -1)[tuple(cell)]
            date = leg.retirement if by_date[leg.retirement] < by_date[_AGAIN] else _AGAIN
        for axis in reversed(range(len(leg.steps))):
            line = passed.before_each_ladder[axis][date][tuple(cell[:axis])][:, *cell[axis + 1 :]]
            cell[axis] = _came_from(line, leg.steps[axis], date, cell[axis])
        if leg.retirement == date:
            cell[-1] += 1 + int(passed.at_start[(date, *cell[:-1])][cell[-1] + 1 :].argmin())
    return tuple(reversed(cells))


def _came_from(costs: Floats, steps: Steps, date: int, rung: int) -> int:
    row = min(date, len(steps.first) - 1)
    ways = costs[: rung + 1] + steps.arrive[row, rung] - steps.leave[row, : rung + 1]
    ways[0] = costs[0] + steps.first[row, rung]
    ways[rung] = costs[rung] + steps.stay[row, rung]
    return int(ways.argmin())
