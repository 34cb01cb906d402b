"""Which run to make next, of those that the cheapest path rests on. Only speed depends on it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from peakshare.solver.buying.cheapest_path import Cell
from peakshare.solver.buying.knowledge import BASELINE, Bounds, Knowledge, Probe
from peakshare.solver.buying.market import Market, Shelf


class Prober:
    def __init__(self, market: Market, known: Knowledge) -> None:
        self._market, self._known = market, known
        self._timeline, self._periods = market.timeline, market.timeline.periods

    def learn(self, shelf: Shelf, probes: list[Probe], must_last: bool) -> bool:
        """Make the runs that the path rests on, until one could change it. False if none did."""
        known, reach = self._known, self._known.reach(shelf)
        while doubtful := [x for x in probes if known.bounds(shelf).holds[x.cell] < x.load]:
            # After today, the hardest year settles soonest whether anything lasts.
            hardest = max(probes, key=lambda probe: probe.load)
            if must_last and hardest in doubtful and probes[0] not in doubtful:
                doubtful = [hardest]
            telling = self._telling(shelf, doubtful, probes, known.bounds(shelf))
            if not known.learn_whether_it_holds(telling) or known.reach(shelf) > reach:
                return True
        if unpriced := [x for x in dict.fromkeys(self._priced_at(probes)) if x not in known.costs]:
            if self._market.brief.rewards_shaving:  # each takes long, and tells on the others
                unpriced = [self._telling_cost(shelf, unpriced[0])]
            known.learn_cost(*unpriced)
            return True
        return not known.learn_whether_it_holds(*probes)

    def _telling(
        self, shelf: Shelf, doubtful: list[Probe], probes: list[Probe], bounds: Bounds
    ) -> Probe:
        """Halve the loads that the first doubtful cell may carry, or else stride up the shelf."""
        first = doubtful[0]
        cell, loads = first.cell, sorted({x.load for x in doubtful if x.cell == first.cell})
        if first.load < self._periods[probes.index(first)].load:
            loads = list(range(int(bounds.holds[cell]) + 1, first.load + 1))
        has_failed = bounds.fails[cell] < len(self._timeline.loads)
        load = loads[len(loads) // 2] if has_failed else loads[-1]
        if bounds.holds[cell] < 0 and first.load == self._periods[0].load:
            load = first.load  # if it fails today, that settles every year
        failures = sum(
            not held and (x.shelf, x.setup, x.load) == (shelf, first.setup, load)
            for x, held in self._known.holds.items()
        )
        rung = first.rung
        if rung and failures > 1:
            holding = np.flatnonzero(bounds.holds[first.setup] >= load)
            if len(holding):
                rung = (rung + int(holding[0]) - 1) // 2
            else:
                on = self._market.equipment(self._periods[0], shelf, first.cell).connection
                most_kwh = self._market.most_kwh(shelf.supply, on)
                highest = sum(each.usable_kwh <= most_kwh for each in shelf.rungs) - 1
                rung = min(rung + 3 ** (failures - 1), highest)
        return Probe.of(shelf, (*first.setup, rung), load)

    def _priced_at(self, probes: list[Probe]) -> Iterator[Probe]:
        """The runs whose costs the path's are made of. A load that is too much says nothing."""
        for probe, period in zip(probes, self._periods, strict=False):
            if probe.load < period.load:
                yield probe
            elif probe.rung or self._market.brief.rewards_shaving:
                knots = [replace(probe, load=x) for x in self._timeline.between_knots(probe.load)]
                yield from knots if self._known.learn_whether_it_holds(*knots) else (probe,)

    def _telling_cost(self, shelf: Shelf, probe: Probe) -> Probe:
        """The largest connection bounds all the others, and a slope needs sizes well apart."""
        known = self._known
        if probe.load not in self._timeline.knots:
            return probe
        connections, *_ = known.setups
        largest: Cell = (connections - 1, *probe.cell[1:])
        if replace(probe, cell=largest) not in known.costs:
            probe = replace(probe, cell=largest)
        sizes_kwh = [
            shelf.rungs[x.rung].usable_kwh
            for x in known.costs
            if x.shelf in (shelf, None) and (x.setup, x.load) == (probe.setup, probe.load)
            if known.holds[x]
        ]
        if sizes_kwh and max(sizes_kwh) < BASELINE * min(sizes_kwh):
            apart_kwh = BASELINE * max(sizes_kwh)
            rung = next((n for n, x in enumerate(shelf.rungs) if x.usable_kwh >= apart_kwh), 0)
            further = Probe.of(shelf, (*probe.setup, rung), probe.load)
            if rung > probe.rung and further not in known.costs:
                return further
        return probe
