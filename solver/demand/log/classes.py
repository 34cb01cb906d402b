"""Fit classes of users to a log, and tell whether a site's classes are still as fitted."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from peakshare.solver.common.cache import cached
from peakshare.solver.common.errors import InputError
from peakshare.solver.common.units import HOURS_PER_DAY, Floats
from peakshare.solver.demand.log.arrivals import arrivals_per_hour
from peakshare.solver.demand.log.hardware import count_ports, port_weights, shared_cabinet
from peakshare.solver.demand.log.span import Span, model_span, span_of
from peakshare.solver.model.loads import LoadClass
from peakshare.solver.model.records import ChargingLog
from peakshare.solver.model.rhythm import sessions_per_day, with_traffic
from peakshare.solver.model.site import Site

Band = tuple[float, ...]

# In the gaps between the usual ratings: up to 7.4, 11 to 22, 43 to 50, and 100 kW or more.
_EDGES_KW = (0.0, 9.0, 24.0, 75.0, 1e12)
_NAMES = ((9.0, "Slow charging"), (24.0, "Fast charging"), (math.inf, "Rapid charging"))
# Judgements: a class needs this many sessions, this share of the use, and this many ports.
_LEAST_SESSIONS = 30
_LEAST_SHARE = 0.08
_LEAST_PORTS = 2
# On/off users need some time off, so a class is at most this busy.
_MOST_ON = 0.95
# A fit is saved to four digits, and a form may round it again.
_ROUNDING = 2e-3


@cached
def fit_loads(log: ChargingLog) -> tuple[LoadClass, ...]:
    """Classes by power that reproduce the span's sessions a day, energy and weekly rhythm."""
    ports = count_ports(span_of(log))
    span = model_span(log)
    weight = span_of(log).mean_kw / span.mean_kw
    bands = _bands(span, ports)
    usage = [_Usage(span, band, weight) for band in bands]
    counts = _apportion(ports, _ports_of_each(span, bands, [one.busiest for one in usage]))
    loads = [one.as_class(count) for one, count in zip(usage, counts, strict=True)]
    if len(loads) == 1:
        return (replace(loads[0], name="Chargers"),)
    names = [load.name for load in loads]
    return tuple(
        replace(load, name=f"{load.name}, {load.power_kw:.0f} kW")
        if names.count(load.name) > 1
        else load
        for load in loads
    )


def as_logged(site: Site) -> Site:
    """The site with its loads as fitted to its log. A site with no log is returned as it is."""
    if site.log is None:
        return site
    return replace(site, loads=site.loads if is_as_fitted(site.loads, site.log) else refit(site))


def refit(site: Site) -> tuple[LoadClass, ...]:
    """The classes of the site's log. Each keeps the drivers that the site gives cars like it."""
    assert site.log is not None

    def drivers(load: LoadClass) -> str | None:
        own = (each for each in site.loads if each.log_band_kw)
        alike = (x for x in own if x.log_band_kw[0] <= load.power_kw < x.log_band_kw[1])
        return next((each.drivers for each in alike), None)

    return tuple(replace(load, drivers=drivers(load)) for load in fit_loads(site.log))


@cached
def is_as_fitted(loads: tuple[LoadClass, ...], log: ChargingLog) -> bool:
    """Whether these are the log's own classes, whatever their names, drivers and cabinets."""
    fitted = fit_loads(log)
    return len(loads) == len(fitted) and all(
        _same_class(load, one)
        for load, one in zip(sorted(loads, key=lambda load: load.log_band_kw), fitted, strict=True)
    )


def same_profile(load: LoadClass, other: LoadClass) -> bool:
    """Whether two classes' weeks have the same shape, allowing for rounding."""
    shapes = [one.on_rates_per_hour / one.on_rates_per_hour.mean() for one in (load, other)]
    return bool(np.allclose(shapes[0], shapes[1], rtol=_ROUNDING, atol=0.006))


def _same_class(load: LoadClass, other: LoadClass) -> bool:
    numbers = [(one.power_kw, one.mean_on_hours, sessions_per_day(one)) for one in (load, other)]
    return (
        (load.log_band_kw, load.count) == (other.log_band_kw, other.count)
        and bool(np.allclose(numbers[0], numbers[1], rtol=_ROUNDING, atol=0))
        and same_profile(load, other)
        and load.mean_stay_hours is None
    )


def band_of(span: Span, band_kw: Band) -> Span:
    """The sessions that a class behaves like."""
    rows = span.in_band(band_kw)
    if not rows.any():
        raise InputError(
            f"No session in the log's span has a power from {band_kw[0]:g} to {band_kw[1]:g} kW: "
            "fit the log again, or change log_band_kw.",
            "log_band_kw",
        )
    return span if rows.all() else span.select(rows)


def _bands(span: Span, ports: int) -> list[Band]:
    """The standard bands, with each that is too small joined to its larger neighbour."""
    edges_kw = list(_EDGES_KW)
    power_kw = span.power_kw.round(6)
    while len(edges_kw) > 2:
        sessions = np.histogram(power_kw, edges_kw)[0]
        # Slow chargers beside rapid ones bring little of the energy, but most of the hours.
        share = np.maximum(
            *(
                np.histogram(power_kw, edges_kw, weights=x / x.sum())[0]
                for x in (span.energy_kwh, span.charging_hours)
            )
        )
        enough = np.minimum(sessions / _LEAST_SESSIONS, share / _LEAST_SHARE)
        least = int(np.argmin(enough))
        if enough[least] >= 1 and len(share) * _LEAST_PORTS <= ports:
            break
        below, above = np.concatenate([[-1.0], share, [-1.0]])[[least, least + 2]]
        del edges_kw[least if below > above else least + 1]
    return list(pairwise(edges_kw))


def _ports_of_each(span: Span, bands: list[Band], busiest: list[float]) -> Floats:
    """Each named port is shared out by its sessions. With no names, the busiest hour decides."""
    if span.port.min() < 0:
        return np.array(busiest)
    each = port_weights(span) / np.maximum(np.bincount(span.port), 1)
    return np.array([each[span.port[span.in_band(band)]].sum() for band in bands])


def _apportion(ports: int, weights: Floats) -> list[int]:
    """Share out the ports in proportion, with one at least for each class."""
    extra = np.maximum(weights / weights.sum() * ports - 1, 1e-9)
    taken = np.rint(np.cumsum(extra) / extra.sum() * (ports - len(weights)))
    return [int(n) + 1 for n in np.diff(taken, prepend=0)]


class _Usage:
    """A band's sessions in the terms of on/off users. Each session stands for `weight` of them."""

    def __init__(self, whole: Span, band_kw: Band, weight: float) -> None:
        self._span = span = band_of(whole, band_kw)
        self._band_kw = band_kw
        self._session_kwh = float(span.energy_kwh.mean())
        self._on_hours = float(span.charging_hours.mean())
        self._arrivals = weight * arrivals_per_hour(span)
        self._on = _mean_on(self._arrivals, self._on_hours)
        self.busiest = float(self._on.max())

    def as_class(self, count: int) -> LoadClass:
        # A site that is full around the clock leaves no time off, which on/off users need.
        count = max(count, math.ceil(float(self._on.mean()) / _MOST_ON))
        rates = self._arrivals / np.maximum(count - self._on, (1 - _MOST_ON) * count)
        power_kw = _rounded(self._session_kwh / self._on_hours)
        load = LoadClass(
            name=next(name for top_kw, name in _NAMES if power_kw < top_kw),
            count=count,
            power_kw=power_kw,
            mean_on_hours=self._on_hours,
            mean_off_hours=1.0,
            profile=tuple((rates / rates.mean()).round(2).tolist()),
            log_band_kw=self._band_kw,
        )
        load = self._with_logged_traffic(load)
        ports_per_cabinet, cabinet_kw = shared_cabinet(self._span, load.count) or (None, None)
        return replace(
            load,
            cabinet_kw=cabinet_kw,
            ports_per_cabinet=ports_per_cabinet,
            mean_on_hours=_rounded(load.mean_on_hours),
            mean_off_hours=_rounded(load.mean_off_hours),
        )

    def _with_logged_traffic(self, load: LoadClass) -> LoadClass:
        daily_sessions = HOURS_PER_DAY * float(self._arrivals.mean())
        try:
            return with_traffic(load, daily_sessions, self._session_kwh)
        except InputError:
            # On/off users cannot turn over as tightly as a depot on a timetable; spare ones can.
            return self._with_logged_traffic(replace(load, count=math.ceil(1.1 * load.count)))


def _mean_on(arrivals: Floats, on_hours: float) -> Floats:
    """The mean number charging in each hour of the week, for exponential charging times."""
    moved = -math.expm1(-1 / on_hours)
    lag = np.arange(len(arrivals))
    # What is left of an hour's arrivals at the start of each later hour, week upon week.
    left = moved * np.exp(-lag / on_hours) / -math.expm1(-len(lag) / on_hours)
    settled = arrivals * on_hours
    at_start = settled[(lag[:, None] - 1 - lag) % len(lag)] @ left
    mean: Floats = settled + (at_start - settled) * moved * on_hours
    return mean


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")
