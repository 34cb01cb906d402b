"""The load exactly as it was measured."""

from dataclasses import replace

from peakshare.solver.common.cache import Cache
from peakshare.solver.common.errors import InputError
from peakshare.solver.common.run import Run
from peakshare.solver.demand.cars import Cars, Fleet
from peakshare.solver.demand.chargers import Chargers
from peakshare.solver.demand.log.classes import band_of, is_as_fitted
from peakshare.solver.demand.log.span import Span, span_of
from peakshare.solver.demand.meters import covers_more, meter_days
from peakshare.solver.demand.sample import Sample, assemble
from peakshare.solver.demand.shared_meter import without_metered_chargers
from peakshare.solver.demand.shift import UNSHIFTED, Shift
from peakshare.solver.demand.steps import EXACT_BLOCKS, Steps, stack_evenly, steps_per_hour
from peakshare.solver.demand.visits import Visits
from peakshare.solver.model.site import Site

#: From this many weeks on, the fitted model was no more accurate on the real-site benchmark.
REPLAY_WEEKS = 6

_samples: Cache[Sample] = Cache()


def can_replay(site: Site) -> bool:
    """Whether all of the load was measured: a log with its classes as fitted, or a meter alone."""
    if not site.loads:
        return True
    if site.log is None or not all(load.log_band_kw for load in site.loads):
        return False
    return is_as_fitted(site.loads, site.log)


def replayed(site: Site, run: Run, shift: Shift = UNSHIFTED) -> Sample:
    """The measured load on the live days, as a loop."""
    _check(site)
    site = shift.site(without_metered_chargers(site))
    key = (site.loads, site.log if site.loads else None, site.building, site.pv, shift)
    return _samples.get(key, lambda: _replayed(site, run, True, shift))


def replayed_once(site: Site, run: Run) -> Sample:
    """The same without the loop, so the last night's cars do not show on the first morning."""
    _check(site)
    return _replayed(without_metered_chargers(site), run, False, UNSHIFTED)


def _check(site: Site) -> None:
    if not can_replay(site):
        raise InputError(
            "Replay answers only for the site as it was logged, and these loads differ from that: "
            "use the fitted model, or fit the log again.",
            "method",
        )


def _replayed(site: Site, run: Run, loop: bool, shift: Shift) -> Sample:
    if site.log is None or not site.loads:
        assert site.building is not None
        days = meter_days(site.building.readings).days
        return assemble(site, None, [], days, site.building.real_dates, run)
    span = span_of(site.log)
    run.check()
    fleets: list[Fleet] = []
    others: list[Steps] = []
    for load in site.loads:
        visits = band_of(span, load.log_band_kw).visits()
        fleet = shift.fleet(load, (visits, Chargers.of(load, queues=False)))
        if len(span) > EXACT_BLOCKS:
            others.append(_in_bulk(fleet[0], span.length_h, run))
        elif load.drivers == "none":
            alone = Cars.of([fleet], span.length_h, run)
            others.append(alone.load(run, loop))
        else:
            fleets.append(fleet)
    cars = Cars.of(fleets, span.length_h, run) if fleets else None
    sample = assemble(site, cars, others, span.days, True, run, loop)
    unused = tuple(
        f"Replay uses the {name} readings only for the log's days, and so misses other seasons."
        for meter, name in ((site.building, "building"), (site.pv, "PV"))
        if meter is not None and covers_more(meter_days(meter.readings).days, span.days)
    )
    return replace(sample, warnings=(*span.warnings, *_averaged(span), *sample.warnings, *unused))


def _in_bulk(visits: Visits, length_h: int, run: Run) -> Steps:
    """Too many sessions to keep: their means over even steps, each at constant power."""
    power_kw, per_hour = visits.energy_kwh / visits.charging_hours, steps_per_hour(length_h)
    return stack_evenly(visits.arrival_h, visits.charging_hours, power_kw, length_h, per_hour, run)


def _averaged(span: Span) -> tuple[str, ...]:
    minutes = 60 // steps_per_hour(span.length_h)
    if len(span) <= EXACT_BLOCKS or minutes <= 2:
        return ()
    return (
        f"This log is so large that it is replayed as means over {minutes} minutes, which hides "
        "shorter peaks. A span of up to four years is replayed more finely.",
    )
