"""Checks with known answers, which between them use every engine, reader and kind of resource."""

import math
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from peakshare.app import importing
from peakshare.app.analysis import Analysis
from peakshare.app.bundled import EXAMPLE_LOG, examples, load_presets, published_example
from peakshare.app.products import generic_products, starting_costs
from peakshare.app.readers import ImportOptions, read_data
from peakshare.app.readers.tariffs.files import templates
from peakshare.app.scenario import Scenario
from peakshare.app.storage.scenario_file import load_scenario, save_scenario
from peakshare.solver.common.days import to_day
from peakshare.solver.common.run import UNWATCHED
from peakshare.solver.demand.billing_year import BillingYear, year_of
from peakshare.solver.model.battery import Battery
from peakshare.solver.model.records import ChargingLog
from peakshare.solver.model.site import Control, Target
from peakshare.solver.model.tariff import DemandCharge, EnergyCharge, Tariff
from peakshare.solver.outcomes.bill import bill_year
from peakshare.solver.questions.ceiling.saving import saving_ceiling
from peakshare.solver.questions.savings import controller_saving


class CheckFailedError(Exception):
    """An installed copy gave a wrong result."""


def expect(condition: bool, complaint: str) -> None:
    if not condition:
        raise CheckFailedError(complaint)


def _sized(
    scenario: Scenario, known_kwh: float, tolerance: float, method: str | None = None
) -> str:
    found_kwh = Analysis(scenario, method=method).outcome(UNWATCHED).usable_kwh or math.inf
    close = math.isclose(found_kwh, known_kwh, rel_tol=tolerance)
    expect(close, f"{found_kwh:.6g} kWh, not {known_kwh:.6g}")
    return f"{found_kwh:.4g} kWh"


def _closed_form(folder: Path) -> str:
    return _sized(published_example(), 31.26380822, 1e-6)


def _spectral(folder: Path) -> str:
    example = published_example()
    lossy = replace(example, site=replace(example.site, battery=Battery(0.95, 0.95)))
    return _sized(lossy, 33.86919455, 1e-6)


def _simulation(folder: Path) -> str:
    return _sized(published_example(), 31.26380822, 0.06, "simulation")


def _replay(folder: Path) -> str:
    """Two hours a day at 4 kW over the limit, so the deficit peaks at 8 kWh."""
    rows = [f"2024-03-{day:02} 08:00;2024-03-{day:02} 10:00;20,0;Nordøst" for day in range(1, 29)]
    (folder / "log.csv").write_text("\n".join(["start;end;energy_kwh;charger", *rows]), "cp1252")
    imported = read_data(folder / "log.csv", ImportOptions(time_zone="Europe/Oslo"))
    site = importing.site_of(importing.as_part(imported, "log.csv", None), 6.0)
    save_scenario(Scenario(site), folder / "site.toml")
    # It is within x of its peak for x/4 + x/6 hours a day, which is 1% when x is 0.576.
    return _sized(load_scenario(folder / "site.toml"), 8 - 0.576, 0.01, "replay")


def _fitted(folder: Path) -> str:
    imported = read_data(EXAMPLE_LOG, ImportOptions(site="Office"))
    scenario = Scenario(importing.site_of(importing.as_part(imported, "log", None), 50.0))
    replayed_kwh = Analysis(scenario, method="replay").outcome(UNWATCHED).usable_kwh or 0.0
    return _sized(scenario, replayed_kwh, 0.25, "fitted")


def _load_management(folder: Path) -> str:
    """Two cars each need 90% of 20 kWh in a stay of 4 hours. The grid gives 32 kWh of the 36."""
    rows = [
        f"2024-03-{day:02} 08:00,2024-03-{day:02} 12:00,2:00:00,20,{charger}"
        for day in range(1, 29)
        for charger in "AB"
    ]
    (folder / "log.csv").write_text("\n".join(["Start,End,Charging time,kWh,Charger", *rows]))
    log = importing.as_part(read_data(folder / "log.csv"), "log.csv", None)
    assert isinstance(log, ChargingLog)
    site = replace(importing.site_of(replace(log, taper=False), 8.0), control=Control("equal"))
    return _sized(Scenario(site, Target("drivers")), 36 - 32, 0.01, "replay")


def _year_with_a_daily_peak() -> BillingYear:
    """100 kW for one hour a day and 10 kW otherwise, which is 330 kWh a day."""
    load_kw = np.full((365, 24), 10.0)
    load_kw[:, 12] = 100
    return year_of(to_day(date(2018, 1, 1)) + np.arange(365), load_kw)


def _bill(folder: Path) -> str:
    """At 0.2 a kWh and 10 a kW each month. A lossless 20 kWh takes 20 kW off every peak."""
    tariff = Tariff(energy=(EnergyCharge(rate=0.2),), demand=(DemandCharge(rate=10),))
    year = _year_with_a_daily_peak()
    total = bill_year(tariff, year).total
    ceiling = saving_ceiling(tariff, year, Battery(), 20)
    for found, known in ((total, 365 * 330 * 0.2 + 12 * 100 * 10), (ceiling, 12 * 20 * 10)):
        expect(math.isclose(found, known, rel_tol=1e-5), f"{found:.6g} a year, not {known:.6g}")
    return f"{total:,.0f} a year, less at most {ceiling:,.0f}"


def _controller(folder: Path) -> str:
    """The same peak every day is easy to learn, so it earns most of the ceiling."""
    tariff = Tariff(energy=(EnergyCharge(rate=0.2),), demand=(DemandCharge(rate=10),))
    saving = controller_saving(tariff, _year_with_a_daily_peak(), Battery(), 20).amount
    expect(0.8 < saving / (12 * 20 * 10) <= 1, f"{saving:.6g} a year, of at most 2,400")
    return f"{saving:,.0f} a year"


def _resources(folder: Path) -> str:
    """Each kind loads, and each template bills a year."""
    year = _year_with_a_daily_peak()
    starting_costs()
    counts = {
        "examples": len(examples()),
        "presets": len(load_presets()),
        "products": len([product.battery() for product in generic_products()]),
        "tariffs": len([bill_year(tariff, year) for tariff in templates()]),
    }
    for kind, count in counts.items():
        expect(count > 0, f"the {kind} are missing")
    return ", ".join(f"{count} {kind}" for kind, count in counts.items())


def _workbook(folder: Path) -> str:
    """Written with the library that exports the options, and read back as a log."""
    import xlsxwriter

    rows = [("start", "end", "energy_kwh")]
    rows += [(f"2024-03-{day} 08:00", f"2024-03-{day} 10:00", "7") for day in (14, 15, 16)]
    with xlsxwriter.Workbook(folder / "log.xlsx", {"in_memory": True}) as book:
        sheet = book.add_worksheet("Log")
        for place, row in enumerate(rows):
            sheet.write_row(place, 0, row)
    energy_kwh = read_data(folder / "log.xlsx").energy_kwh
    expect(energy_kwh == 21, f"{energy_kwh} kWh, not 21")
    return f"{energy_kwh:g} kWh"


#: Each takes a scratch folder, and returns what it found.
KNOWN_CASES: dict[str, Callable[[Path], str]] = {
    "Closed form": _closed_form,
    "Spectral solution": _spectral,
    "Simulation": _simulation,
    "Replay of a saved log": _replay,
    "Fitted model": _fitted,
    "Load management": _load_management,
    "Bill and ceiling": _bill,
    "Bill's controller": _controller,
    "Workbook": _workbook,
    "Examples and templates": _resources,
}
