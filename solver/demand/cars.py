"""A sample's sessions, and when each car would charge with unlimited power."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from peakshare.solver.common.lazy import cached_property
from peakshare.solver.common.run import Run
from peakshare.solver.common.units import HOURS_PER_DAY, HOURS_PER_WEEK, Bools, Floats, Ints
from peakshare.solver.demand.chargers import Chargers, cars_ahead, schedule
from peakshare.solver.demand.steps import EXACT_BLOCKS, Steps, on_loop, stack
from peakshare.solver.demand.visits import TAPER_LEFT, Pieces, Visits, rows_on_days

#: One class's sessions, and the chargers that they use.
Fleet = tuple[Visits, Chargers]


@dataclass(frozen=True, eq=False)
class Cars:
    """Every class's sessions in order of arrival. `group` indexes `chargers`.

    Time is a loop, so the first `lead` cars are copies of the last week's, a whole sample earlier.
    They fill the chargers at the start, and count for nothing else.
    """

    visits: Visits
    group: Ints
    chargers: tuple[Chargers, ...]
    pieces: Pieces
    lead: int
    length_h: int

    @classmethod
    def of(cls, fleets: Sequence[Fleet], length_h: int, run: Run) -> Cars:
        """Queue each class for its chargers. Arrivals lie from 0 to `length_h`."""
        looped, pieces = [], []
        for visits, chargers in fleets:
            late = visits.arrival_h + visits.charging_hours > length_h - HOURS_PER_WEEK
            looped.append(
                Visits.joined([visits.select(late).shifted(-length_h), visits]).in_order()
            )
            pieces.append(schedule(looped[-1], chargers, run))
        whole = Visits.joined(looped)
        order = np.argsort(whole.arrival_h, kind="stable")
        counts = [len(visits) for visits in looped]
        places = np.split(np.argsort(order, kind="stable"), np.cumsum(counts)[:-1])
        return cls(
            visits=whole.select(order),
            group=np.repeat(np.arange(len(fleets)), counts)[order],
            chargers=tuple(chargers for _, chargers in fleets),
            pieces=Pieces.joined(
                [replace(x, car=place[x.car]) for x, place in zip(pieces, places, strict=True)]
            ),
            lead=int((whole.arrival_h < 0).sum()),
            length_h=length_h,
        )

    @property
    def counted(self) -> slice:
        return slice(self.lead, None)

    @property
    def sessions(self) -> int:
        return len(self.visits) - self.lead

    @cached_property
    def piece_bounds(self) -> Ints:
        return self.pieces.bounds(len(self.visits))

    @cached_property
    def start_h(self) -> Floats:
        """When each car gets a port."""
        return self.pieces.start_h[self.piece_bounds[:-1]]

    @cached_property
    def finish_h(self) -> Floats:
        return (self.pieces.start_h + self.pieces.hours)[self.piece_bounds[1:] - 1]

    @cached_property
    def departure_h(self) -> Floats:
        """A stay begins at the port, and always leaves time for the charge."""
        return np.maximum(self.start_h + self.visits.stay_hours, self.finish_h)

    @cached_property
    def waits(self) -> Bools:
        return np.array([chargers.drivers_wait for chargers in self.chargers])[self.group]

    @cached_property
    def entering(self) -> tuple[Floats, Ints]:
        """The hours at which cars come to the chargers, in order, and which car each is.

        A driver who waits comes on arrival and joins any queue; one who parks, on getting a port.
        """
        entry_h = np.where(self.waits, self.visits.arrival_h, self.start_h)
        order = np.argsort(entry_h, kind="stable").astype(np.int64)
        return entry_h[order], order

    @cached_property
    def stages(self) -> tuple[Floats, Floats]:
        return self.visits.stages()

    def load(self, run: Run, loop: bool = True) -> Steps:
        """Their power added up. Without `loop`, what runs past the end is dropped."""
        own = self.pieces.select(slice(self.piece_bounds[self.lead], None))
        if not loop:
            own = own.select(own.start_h < self.length_h)
            own = replace(own, hours=np.minimum(own.hours, self.length_h - own.start_h))
        _, start_h = on_loop(own.start_h, self.length_h)
        most = 2 * len(TAPER_LEFT) * EXACT_BLOCKS
        return stack(start_h, own.hours, own.power_kw, self.length_h, run, most)

    def repeated(self, laps: int, run: Run) -> Cars:
        return self.on_days(np.tile(np.arange(self.length_h // HOURS_PER_DAY), laps), run)

    def on_days(self, day_index: Ints, run: Run) -> Cars:
        """The arrivals of these of the sample's days, laid end to end."""
        fleets = []
        for group, chargers in enumerate(self.chargers):
            own = self.visits.select(self.group == group)
            arrival_h, rows = rows_on_days(own.arrival_h, day_index)
            fleets.append((replace(own.select(rows), arrival_h=arrival_h), chargers))
        return Cars.of(fleets, HOURS_PER_DAY * len(day_index), run)

    def share_finding_no_port(self) -> float:
        """The share of drivers who find every port taken if parked cars never make room.

        Parked cars are counted against all the parking classes' ports, since a fit splits one car
        park's sessions into classes by their power.
        """
        groups = [i for i, one in enumerate(self.chargers) if one.queues and not one.drivers_wait]
        parked = np.isin(self.group, groups)
        ahead = cars_ahead(self.visits.arrival_h[parked], self.visits.stay_hours[parked])
        full = ahead >= sum(self.chargers[group].ports for group in groups)
        return float(full[self.visits.arrival_h[parked] >= 0].sum() / max(self.sessions, 1))
