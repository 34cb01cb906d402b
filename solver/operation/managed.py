"""Run a site with load management, exactly, from event to event.

At each instant the room is the grid limit less the loads that cannot be throttled. Cars take what
they want from it, and the battery charges from the rest. If they want more, the battery gives the
difference until it is down to its reserve, and then the policy shares out what there is.

While every car gets its own power, only their sum matters, so the battery alone is followed. Cars
are followed one by one only from a shortfall until all are back on schedule. The loop is in
compiled/managed.c.
"""

from __future__ import annotations

import math
from ctypes import c_double, c_int64
from dataclasses import replace

import numpy as np

from peakshare.solver.common.run import UNWATCHED
from peakshare.solver.compiled.arguments import Struct, flags, floats, indices, output
from peakshare.solver.compiled.rows import simulate
from peakshare.solver.demand.cars import Cars
from peakshare.solver.demand.chargers import demand_struct
from peakshare.solver.demand.steps import Steps
from peakshare.solver.model.battery import Battery
from peakshare.solver.model.site import Policy
from peakshare.solver.operation.policies import POLICIES
from peakshare.solver.operation.trace import Shortfalls, SiteTrace

_ROUNDING_KW = 1e-6


class ManagedSite:
    """Cars on a supply. `excess` is their scheduled power less `room`, on steps of its own."""

    def __init__(
        self, cars: Cars, room: Steps, excess: Steps, battery: Battery, policy: Policy
    ) -> None:
        self._count, self._length_h = len(cars.visits), cars.length_h
        # Drivers who wait hold their port for longer when held back, so their queue is run again.
        # Drivers who park get theirs when they would with unlimited power.
        chargers = [replace(one, queues=one.queues and one.drivers_wait) for one in cars.chargers]
        ranks = POLICIES[policy](cars)
        self._demand = demand_struct(cars.visits, cars.stages, chargers, cars.group, ranks)
        self._timetable = _timetable_struct(cars)
        self._supply = _supply_struct(room, excess, battery, cars.length_h)

    def trace(self, storage_kwh: float, reserve_kwh: float, deficit_kwh: float) -> SiteTrace:
        """The whole sample, from a battery that lacks `deficit_kwh`.

        Cars may not draw on the last `reserve_kwh`, which is refilled ahead of them.
        """
        missed_kwh, delay_hours = np.zeros(self._count), np.zeros(self._count)
        start_h, wanted_kw, supply_kw = simulate(
            "site",
            self._demand,
            self._timetable,
            self._supply,
            c_double(storage_kwh),
            c_double(reserve_kwh),
            c_double(deficit_kwh),
            output(missed_kwh, self._count),
            output(delay_hours, self._count),
            run=UNWATCHED,
        )
        hours = np.diff(start_h, append=self._length_h)
        lasts = hours > 0
        short = np.flatnonzero((wanted_kw > supply_kw + _ROUNDING_KW) & lasts)
        short_kw = supply_kw[short]
        building_kw = np.where(short_kw < -_ROUNDING_KW, -short_kw, 0.0)
        return SiteTrace(
            Shortfalls(start_h[short], hours[short], building_kw),
            missed_kwh,
            delay_hours,
            np.zeros(self._count, dtype=bool),
            Steps(start_h[lasts], np.minimum(wanted_kw, np.maximum(supply_kw, 0))[lasts]),
        )


def _timetable_struct(cars: Cars) -> Struct:
    count, pieces = len(cars.visits), len(cars.pieces.car)
    entry_h, entrant = cars.entering
    return Struct(
        waits=flags(cars.waits, count),
        start_h=floats(cars.start_h, count),
        finish_h=floats(cars.finish_h, count),
        departure_h=floats(cars.departure_h, count),
        charging_hours=floats(cars.visits.charging_hours, count),
        entry_h=floats(entry_h, count),
        entrant=indices(entrant, count, below=count),
        piece_bounds=indices(cars.piece_bounds, count + 1, below=pieces + 1),
        piece_start_h=floats(cars.pieces.start_h, pieces),
        piece_hours=floats(cars.pieces.hours, pieces),
        piece_kw=floats(cars.pieces.power_kw, pieces),
    )


def _supply_struct(room: Steps, excess: Steps, battery: Battery, length_h: int) -> Struct:
    room_steps, steps = len(room.values), len(excess.values)
    if not room_steps:
        raise ValueError("The room has no steps.")
    edges_h, drift_kw = np.append(excess.edges_h, length_h), battery.drift_kw(excess.values)
    return Struct(
        room_steps=c_int64(room_steps),
        room_edges_h=floats(np.append(room.edges_h, length_h), room_steps + 1),
        room_kw=floats(room.values, room_steps),
        steps=c_int64(steps),
        edges_h=floats(edges_h, steps + 1),
        drift_kw=floats(drift_kw, steps),
        total_kwh=floats(np.append(0.0, np.cumsum(drift_kw * np.diff(edges_h))), steps + 1),
        is_beyond_inverter=flags(battery.is_beyond_inverter(excess.values), steps),
        charge_kw=c_double(battery.max_charge_kw or math.inf),
        discharge_kw=c_double(battery.discharge_limit_kw),
        charge_efficiency=c_double(battery.charge_efficiency),
        discharge_efficiency=c_double(battery.discharge_efficiency),
    )
