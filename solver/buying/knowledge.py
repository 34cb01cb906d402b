"""What the runs so far say about the equipment and loads that have not been run.

Equipment that fails a load fails every larger one, and so does any lesser equipment. More of
anything never raises the running costs, and each further module takes less off them. A larger
battery moves no less energy. The search takes everything else to be as good as those rules allow,
and so never passes a plan over unseen.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from peakshare.solver.buying.cheapest_path import Cell
from peakshare.solver.buying.equipment import Equipment
from peakshare.solver.buying.market import Market, Shelf
from peakshare.solver.buying.timeline import Load
from peakshare.solver.common.lazy import cached_property
from peakshare.solver.common.threads import in_parallel
from peakshare.solver.common.units import Floats, Ints

#: A saving is a little rough, so its slope is taken between sizes that are this factor apart, and
#: is then allowed to be steeper by `_SLACK`. The laws' benchmark judges both.
BASELINE = 1.25
_SLACK = 1.1
#: Under a tariff with thresholds, a slope is trusted only up to this multiple of its size.
_TRUST = 2.0


@dataclass(frozen=True)
class Probe:
    """A cell has a rung of each ladder, and last a rung of the shelf, which is None at rung 0."""

    shelf: Shelf | None
    cell: Cell
    load: int

    @classmethod
    def of(cls, shelf: Shelf, cell: Cell, load: int) -> Probe:
        return cls(shelf if cell[-1] else None, cell, load)

    @property
    def setup(self) -> Cell:
        return self.cell[:-1]

    @property
    def rung(self) -> int:
        return self.cell[-1]


@dataclass(frozen=True, eq=False)
class Bounds:
    """For each cell, the lowest load that it is known to fail, and the highest known to hold."""

    fails: Ints
    holds: Ints


class Knowledge:
    def __init__(self, market: Market, allowed_risk: float) -> None:
        self._market, self._evaluator, self.allowed_risk = market, market.evaluator, allowed_risk
        self._timeline = market.timeline
        self._ladders = market.ladders(self._timeline.periods[0])
        self.setups = tuple(len(ladder) for ladder in self._ladders)
        self.holds: dict[Probe, bool] = {}
        #: A year's running costs, above the bill with no equipment, and the battery's cycles.
        self.costs: dict[Probe, float] = {}
        self.cycles: dict[Probe, float] = {}
        self._highest: dict[Shelf | None, int] = {}
        self._bounds: dict[Shelf, Bounds] = {}

    def at_risk(self, allowed_risk: float) -> Knowledge:
        """What the same runs say if this much more risk is allowed."""
        looser = Knowledge(self._market, allowed_risk)
        for probe in self.holds:
            looser.learn_whether_it_holds(probe)
        looser.costs, looser.cycles = dict(self.costs), dict(self.cycles)
        return looser

    def learn_whether_it_holds(self, *probes: Probe) -> bool:
        """Whether they all do."""
        unknown = (probe for probe in probes if probe not in self.holds)
        for probe, held in in_parallel(self._holds, unknown).items():
            self.look_at(probe.shelf, probe.rung)
            self.holds[probe] = held
            for shelf, bounds in self._bounds.items():
                _tighten(bounds, shelf, probe, held)
        return all(self.holds[probe] for probe in probes)

    def learn_cost(self, *probes: Probe) -> None:
        for probe, (cost, cycles) in in_parallel(self._cost_and_cycles, probes).items():
            self.costs[probe], self.cycles[probe] = cost, cycles
        self.learn_whether_it_holds(*probes)

    def _holds(self, probe: Probe) -> bool:
        load = self._timeline.loads[probe.load].site
        return load is None or self._evaluator.holds(
            load, self._equipment(probe), self.allowed_risk
        )

    def _cost_and_cycles(self, probe: Probe) -> tuple[float, float]:
        if (load := self._timeline.loads[probe.load].site) is None:
            return 0.0, 0.0
        year = self._evaluator.year(load, self._equipment(probe))
        return year.cost - self._evaluator.whole_bill(load), year.cycles

    def reach(self, shelf: Shelf) -> int:
        """How many of the shelf's rungs matter so far. Any that is chosen extends this."""
        return min(3 * self._highest.get(shelf, 0) + 3, len(shelf.rungs))

    def look_at(self, shelf: Shelf | None, rung: int) -> None:
        self._highest[shelf] = max(self._highest.get(shelf, 0), rung)

    def bounds(self, shelf: Shelf) -> Bounds:
        """As far as the reach. They tighten as more is learnt."""
        if shelf not in self._bounds:
            fails = np.repeat(self._unprotected[..., None], len(shelf.rungs), axis=-1)
            self._bounds[shelf] = Bounds(fails, np.full_like(fails, -1))
            for probe, held in self.holds.items():
                _tighten(self._bounds[shelf], shelf, probe, held)
        whole, reach = self._bounds[shelf], self.reach(shelf)
        return Bounds(whole.fails[..., :reach], whole.holds[..., :reach])

    @cached_property
    def _unprotected(self) -> Ints:
        """For each setup, the lowest load at which it lacks load management. That takes no run."""
        loads = self._timeline.loads

        def lowest(setup: Cell) -> int:
            equipment = self._equipment(Probe(None, (*setup, 0), 0))

            def lacks(load: Load) -> bool:
                site = load.site and equipment.installed(load.site)
                return site is not None and self._evaluator.lacks_management(site)

            return bisect_left(loads, True, key=lacks)

        return np.array([lowest(setup) for setup in np.ndindex(self.setups)]).reshape(self.setups)

    def least_costs(self, shelf: Shelf, load: int) -> Floats:
        """The least that `costs` can be for each cell."""
        known = {
            probe: cost
            for probe, cost in self.costs.items()
            if probe.load == load and probe.shelf in (shelf, None)
        }
        sizes_kwh = np.array([rung.usable_kwh for rung in shelf.rungs[: self.reach(shelf)]])
        floor = -self._evaluator.most_saving(self._timeline.site(load))
        least = np.full((*self.setups, len(sizes_kwh)), floor)
        if self._evaluator.brief.rewards_shaving:
            for setup in {probe.setup for probe in known}:
                own = {
                    x.rung: cost for x, cost in known.items() if x.setup == setup and self.holds[x]
                }
                least[setup] = np.maximum(_envelope(own, sizes_kwh, self._trust(shelf)), floor)
            for axis in range(len(self.setups)):
                least = np.flip(np.maximum.accumulate(np.flip(least, axis), axis), axis)
        for probe, cost in known.items():
            least[probe.cell] = cost
        return least

    def least_cycles(self, shelf: Shelf, load: int) -> Floats:
        """The least that `cycles` can be for each cell."""
        sizes_kwh = np.array([rung.usable_kwh for rung in shelf.rungs[: self.reach(shelf)]])
        least = np.zeros((*self.setups, len(sizes_kwh)))
        known = [x for x in self.cycles if x.load == load and x.shelf == shelf]
        for probe in sorted(known, key=lambda each: each.rung):
            moved_kwh = self.cycles[probe] * sizes_kwh[probe.rung]
            least[probe.setup][probe.rung :] = moved_kwh / sizes_kwh[probe.rung :]
        return least

    def _trust(self, shelf: Shelf) -> float:
        """Free sizes differ in their power for each kWh, so one says little of the next."""
        tariff = self._evaluator.brief.tariff
        if shelf.supply is None or not shelf.supply.is_counted:
            return 1.0
        return _TRUST if tariff is not None and tariff.has_thresholds else math.inf

    def _equipment(self, probe: Probe) -> Equipment:
        return self._market.equipment(self._timeline.periods[0], probe.shelf, probe.cell)


def _tighten(bounds: Bounds, shelf: Shelf, probe: Probe, held: bool) -> None:
    if probe.shelf not in (shelf, None):
        return
    if held:
        more = bounds.holds[tuple(slice(rung, None) for rung in probe.cell)]
        np.maximum(more, probe.load, out=more)
    else:
        # A battery draws a little on standby, so its failure says nothing of having none.
        batteries = slice(min(probe.rung, 1), probe.rung + 1)
        less = bounds.fails[(*(slice(rung + 1) for rung in probe.setup), batteries)]
        np.minimum(less, probe.load, out=less)


def _envelope(known: dict[int, float], sizes_kwh: Floats, trust: float) -> Floats:
    """The least that a falling, convex cost can be at each size, given its value at some rungs."""
    least = np.full(len(sizes_kwh), -np.inf)
    rungs = sorted(known)
    if not rungs:
        return least

    def slope(one: int, other: int) -> float:
        return min((known[one] - known[other]) / float(sizes_kwh[one] - sizes_kwh[other]), 0.0)

    least[: rungs[0]] = known[rungs[0]]
    for low, high in zip(rungs, [*rungs[1:], None], strict=True):
        gap = slice(low, high)
        at_kwh, low_kwh = sizes_kwh[gap], sizes_kwh[low]
        if before := [x for x in rungs if x < low and BASELINE * sizes_kwh[x] <= low_kwh]:
            line = known[low] + _SLACK * slope(low, before[-1]) * (at_kwh - low_kwh)
            least[gap] = np.where(at_kwh <= trust * low_kwh, line, -np.inf)
        if high is not None:
            high_kwh = sizes_kwh[high]
            after = [x for x in rungs if sizes_kwh[x] >= BASELINE * high_kwh]
            fall = slope(high, after[0]) / _SLACK if after and math.isinf(trust) else 0.0
            line = known[high] + fall * (at_kwh - high_kwh)
            chord = np.interp(at_kwh, [low_kwh, high_kwh], [known[low], known[high]])
            least[gap] = np.minimum(np.maximum(least[gap], line), chord)
        least[low] = known[low]
    return least
