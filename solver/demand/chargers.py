"""Chargers as they are built: cars queue for ports, and ports may share a cabinet's power."""

from __future__ import annotations

import math
from collections.abc import Sequence
from ctypes import c_double, c_int64
from dataclasses import dataclass

import numpy as np

from peakshare.solver.common.run import Run
from peakshare.solver.common.units import Floats, Ints
from peakshare.solver.compiled.arguments import Struct, floats, indices, output
from peakshare.solver.compiled.library import library
from peakshare.solver.compiled.rows import simulate
from peakshare.solver.demand.visits import Pieces, Visits
from peakshare.solver.model.loads import LoadClass

#: As in compiled/forecourt.h.
_STAGES = 4
_MOST_PORTS = 2**31


@dataclass(frozen=True)
class Chargers:
    """A class's ports. Cars that are replayed do not queue: the log shows that each found one."""

    ports: int
    queues: bool
    drivers_wait: bool
    cabinet_kw: float = math.inf
    ports_per_cabinet: int = 1

    @classmethod
    def of(cls, load: LoadClass, queues: bool, ports: int | None = None) -> Chargers:
        ports = ports or load.count
        if load.cabinet_kw is None:
            return cls(ports, queues, load.drivers_wait)
        each = min(load.ports_per_cabinet or ports, ports)
        return cls(ports, queues, load.drivers_wait, load.cabinet_kw, each)

    @property
    def cabinets(self) -> int:
        """How many cabinets limit the ports; 0 if nothing does."""
        return -(-self.ports // self.ports_per_cabinet) if self.cabinet_kw < math.inf else 0

    def as_struct(self) -> Struct:
        if not 0 < self.ports_per_cabinet <= _MOST_PORTS or not 0 <= self.cabinets <= _MOST_PORTS:
            raise ValueError("The number of ports is out of range.")
        return Struct(
            most_charging=c_int64(self.ports if self.queues else _MOST_PORTS),
            cabinets=c_int64(self.cabinets),
            ports_per_cabinet=c_int64(self.ports_per_cabinet),
            last_cabinet_ports=c_int64(self.ports - (self.cabinets - 1) * self.ports_per_cabinet),
            cabinet_kw=c_double(self.cabinet_kw),
        )


def demand_struct(
    visits: Visits,
    stages: tuple[Floats, Floats],
    chargers: Sequence[Chargers],
    group: Ints,
    ranks: Ints,
) -> Struct:
    """The cars and their chargers, for the compiled loops. `group` indexes `chargers`."""
    cars, (stage_kw, floor_kwh) = len(visits), stages
    return Struct(
        cars=c_int64(cars),
        groups=c_int64(len(chargers)),
        chargers=Struct.array([one.as_struct() for one in chargers]),
        group=indices(group, cars, below=len(chargers)),
        rank=floats(ranks, cars),
        arrival_h=floats(visits.arrival_h, cars),
        energy_kwh=floats(visits.energy_kwh, cars),
        stage_kw=floats(stage_kw, cars, _STAGES),
        floor_kwh=floats(floor_kwh, cars, _STAGES),
    )


def schedule(visits: Visits, chargers: Chargers, run: Run) -> Pieces:
    """When each car charges if the grid is no limit. `visits` are in order of arrival.

    The queue is first come, first served, and a car that has its energy makes room for one that is
    waiting. Nobody is turned away.
    """
    if chargers.cabinets:
        return _in_cabinets(visits, chargers, run)
    start_h = _after_queue_h(visits, chargers.ports) if chargers.queues else visits.arrival_h
    return Pieces.unhindered(visits, start_h)


def cars_ahead(arrival_h: Floats, hours: Floats) -> Floats:
    """How many earlier cars each one finds, if each stays for `hours`."""
    gone = np.searchsorted(np.sort(arrival_h + hours), arrival_h + 1e-9, "right")
    return np.arange(len(arrival_h), dtype=np.float64) - gone


def _after_queue_h(visits: Visits, ports: int) -> Floats:
    """The start times of a queue with `ports` servers (Kiefer and Wolfowitz, 1955)."""
    if cars_ahead(visits.arrival_h, visits.charging_hours).max(initial=0) < ports:
        return visits.arrival_h
    if ports < 1:
        raise ValueError("A queue needs a port.")
    cars, start_h = len(visits), np.empty(len(visits))
    library().queue_for_ports(
        c_int64(cars),
        floats(visits.arrival_h, cars),
        floats(visits.charging_hours, cars),
        c_int64(ports),
        output(np.full(ports, -math.inf), ports),
        output(start_h, cars),
    )
    return start_h


def _in_cabinets(visits: Visits, chargers: Chargers, run: Run) -> Pieces:
    """An event simulation, in compiled/schedule.c, which notes each change in a car's power."""
    zeros = np.zeros(len(visits), np.int64)
    demand = demand_struct(visits, visits.stages(), [chargers], group=zeros, ranks=zeros)
    car, start_h, power_kw = simulate("schedule", demand, run=run, spare_rows=2 * len(visits))
    order = np.argsort(car, kind="stable")
    car, start_h, power_kw = car[order], start_h[order], power_kw[order]
    # Each car's last change is its leaving, which only ends the piece before.
    rows = np.flatnonzero(car[:-1] == car[1:])
    hours = start_h[rows + 1] - start_h[rows]
    return Pieces(car[rows].astype(np.int64), start_h[rows], hours, power_kw[rows])
