"""The table of options: each row is one design, and its plan through the years."""

import json
from dataclasses import replace

import numpy as np
import pytest
from measured.logs import fitted_site, meter_of, meter_site, office_log

from peakshare.app import Scenario, load_scenario, save_scenario
from peakshare.app.analysis import Analysis
from peakshare.app.products import generic_products, with_real_equipment
from peakshare.app.views.advice.page import options, options_of, row_scenario
from peakshare.solver import Battery, Costs, LoadClass, Product, Target, assess_battery, yearly_bill
from peakshare.solver.common.run import UNWATCHED, final
from peakshare.solver.engines import registry
from peakshare.solver.model.tariff import Capacity, DemandCharge, EnergyCharge, Tariff, Window
from peakshare.ui.cli import main
from support import EXAMPLES, site_of, users

QUOTES = Costs(
    storage_per_kwh=300,
    inverter_per_kw=100,
    installation=2000,
    control_per_port=100,
    upgrades_kva=(45, 200),
    upgrade_prices=(9000, 60_000),
    upkeep_fraction=0.02,
    life_years=10,
    discount_rate=0.05,
)
OFFICE = fitted_site(office_log(8, daily=20, ports=20), 28)
# 30 kW for an hour a day, and 5 kW otherwise.
PEAK = meter_of(([5.0] * 23 + [30.0]) * 28)
NEVER_SHORT = Target("loss_of_load", never_short=True)
EVENING = (Window(from_minute=960, to_minute=1320),)
SCENARIOS = {
    "any size": Scenario(OFFICE, Target("drivers"), costs=QUOTES),
    "cabinets": with_real_equipment(Scenario(OFFICE, Target("drivers")), generic_products()),
    "c-rate": Scenario(replace(OFFICE, battery=Battery(0.9, 0.9, max_c_rate=1)), costs=QUOTES),
    "weekly": Scenario(
        site_of(
            users(20, 7, 2, 20, profile=(0.5,) * 16 + (3,) * 4 + (0.5,) * 4), 30, module_kwh=20
        ),
        costs=replace(QUOTES, upgrades_kva=(), upgrade_prices=(), inverter_per_kw=0),
    ),
    "exact": load_scenario(EXAMPLES / "02-charging-hub.toml"),
    "by the kW": Scenario(
        site_of(users(30, 10, 0.5, 1), 110), costs=Costs(400, 50, 0, 900, existing_grid_kw=101)
    ),
    "tariff": Scenario(
        meter_site(PEAK, 25, module_kwh=6, module_kw=6),
        costs=QUOTES,
        tariff=Tariff(demand=(DemandCharge(rate=30),)),
    ),
}


def table(scenario):
    return final(options_of(scenario, UNWATCHED))


def page_of(scenario):
    return final(options(Analysis(scenario), UNWATCHED))


@pytest.mark.parametrize("name", SCENARIOS)
def test_every_row_run_as_its_own_scenario_gives_its_risk_and_cost(name, tmp_path):
    scenario = SCENARIOS[name]
    found, values = table(scenario), page_of(scenario).values
    assert any(row.usable_kwh for row in found.rows)
    for row, said in zip(found.rows, values["options"], strict=True):
        save_scenario(row_scenario(scenario, row, found), path := tmp_path / "row.toml")
        own = load_scenario(path)
        risk = assess_battery(own.site, own.target, said["usable_kwh"]).risk.value
        assert risk == pytest.approx(said["risk"], rel=1e-3, abs=1e-9)
        assert said["meets_target"] == (risk <= own.target.risk)
        battery, costs = own.site.battery.at_size(said["usable_kwh"]), own.costs
        assert (battery.max_discharge_kw or 0) * bool(said["usable_kwh"]) == said["inverter_kw"]

        cells = costs.storage_per_kwh * said["nameplate_kwh"]
        system = cells and cells + costs.inverter_per_kw * said["inverter_kw"] + costs.installation
        control = costs.control_per_port * own.site.users * (said["control"] != "none")
        capital = connection_price(costs, row.equipment.connection.kw) + system + control
        assert said["capital_cost"] == sum(said["capital_items"].values()) == pytest.approx(capital)
        discount = (1 + costs.discount_rate) ** -np.arange(costs.horizon_years + 1.0)
        by_year = discount @ said["cash_flow"] - discount[-1] * said["value_left"]
        assert said["present_cost"] == pytest.approx(by_year, rel=0.01)
        assert said["cash_flow"][:2] == pytest.approx([capital, said["yearly_cost"]])
        if own.tariff is not None:
            billed = yearly_bill(own.site, own.tariff, said["usable_kwh"]).total
            assert billed == pytest.approx(said["yearly_items"]["Electricity bill"])
    sound = [x for x in values["options"] if x["meets_target"] and x["safe"]]
    assert values["options"][values["recommended"]] == min(sound, key=lambda x: x["present_cost"])


def connection_price(costs, grid_kw):
    if not costs.upgrades_kva:
        return costs.grid_per_kw * (grid_kw - costs.existing_grid_kw)
    offers = zip(costs.upgrades_kva, costs.upgrade_prices, strict=True)
    return next((price for kva, price in offers if kva * costs.power_factor == grid_kw), 0.0)


def test_a_row_under_the_controller_has_the_bill_that_the_command_gives(tmp_path, capsys):
    tariff = Tariff(energy=(EnergyCharge(rate=0.1), EnergyCharge(rate=0.6, windows=EVENING)))
    scenario = replace(SCENARIOS["tariff"], tariff=tariff, costs=Costs(storage_per_kwh=100))
    found = table(scenario)
    best = found.recommended
    assert best.site.battery.reserve_kwh is not None
    save_scenario(row_scenario(scenario, best, found), path := tmp_path / "row.toml")
    assert main(["bill", str(path), "--storage-kwh", str(best.usable_kwh), "--json"]) == 0
    billed = json.loads(capsys.readouterr().out)["with_battery"]["total"]
    assert billed == pytest.approx(best.today.bill.total)


def test_rows_that_miss_stay_and_a_battery_never_stands_in_for_load_management():
    rows = page_of(SCENARIOS["any size"]).values["options"]
    found = {(x["grid_kw"], x["control"] != "none", x["usable_kwh"] > 0): x for x in rows}
    assert {key: (x["meets_target"], x["safe"]) for key, x in found.items()} == {
        (28, False, False): (False, False),
        (28, True, False): (False, True),
        (28, True, True): (True, True),
        (45, False, False): (False, False),
        (45, True, False): (False, True),
        (45, True, True): (True, True),
        (200, False, False): (True, True),
    }


def test_chargers_that_have_never_overloaded_the_fuse_still_need_load_management():
    site = fitted_site(office_log(8, daily=3, ports=20), 100)
    unmanaged, managed, *_ = table(Scenario(site, Target("drivers"), costs=QUOTES)).rows
    assert (unmanaged.unseen, unmanaged.meets_target, unmanaged.safe) == (True, True, False)
    assert unmanaged.today.unmanaged_kw == pytest.approx(20 * 7)
    assert (managed.is_sound, managed.capital_cost) == (True, 2000)


def test_a_building_is_never_short_unless_a_share_of_time_is_stated():
    once = meter_of([30.0] + [5.0] * 671)
    scenario = Scenario(meter_site(once, 25), NEVER_SHORT, costs=QUOTES)
    assert table(scenario).recommended.capital_cost > 0
    stated = page_of(replace(scenario, target=Target("loss_of_load")))
    assert stated.headline == (
        "Recommended: Keep 25 kW. It overloads for 13 hours a year, by up to 5 kW"
    )


def test_load_management_keeps_the_buildings_part_of_the_battery_and_the_order_says_so():
    building = meter_of(([10.0] * 18 + [34.0] * 2 + [10.0] * 4) * 56)
    site = replace(
        OFFICE.with_grid(30), building=building, battery=Battery(module_kwh=150, module_kw=50)
    )
    page = page_of(Scenario(site, Target("drivers", 0.3), costs=Costs(100, control_per_port=100)))
    best = page.values["options"][page.values["recommended"]]
    assert best["building_reserve_kwh"] == pytest.approx(8)
    assert "keep 8 kWh of the battery from the cars" in " ".join(page.details)


def test_capacity_by_the_kw_is_also_bought_with_load_management():
    costs = Costs(grid_per_kw=900, storage_per_kwh=2000, control_per_port=100, existing_grid_kw=20)
    found = table(Scenario(OFFICE.with_grid(20), Target("drivers"), costs=costs))
    alone_kw = {
        row.site.is_managed: row.grid_kw
        for row in found.rows
        if row.is_sound and not row.usable_kwh
    }
    assert 20 < alone_kw[True] < 0.6 * alone_kw[False]
    assert alone_kw[False] == 140


def test_a_guess_comes_in_a_standard_size_and_the_headline_is_to_get_its_quote():
    costs = Costs(1000, grid_per_kw=300, power_factor=0.95, placeholders=("grid_per_kw",))
    scenario = Scenario(meter_site(PEAK, 25, module_kwh=6, module_kw=6), NEVER_SHORT, costs=costs)
    best = table(scenario).recommended
    assert best.grid_kw == pytest.approx(3**0.5 * 400 * 50 * 0.95 / 1000, rel=1e-5)
    assert page_of(scenario).headline == (
        "Get a quote for the upgrade. Recommended if that is under about 6,000: "
        "Upgrade to 35 kVA (50 A)"
    )
    for price, grid_kw in ((5999, 35 * 0.95), (6001, 25)):
        quoted = replace(costs, upgrades_kva=(35,), upgrade_prices=(price,))
        assert table(replace(scenario, costs=quoted)).recommended.grid_kw == grid_kw
    refused = table(replace(scenario, costs=replace(costs, no_upgrade=True)))
    assert {row.grid_kw for row in refused.rows} == {25}


def test_a_narrow_miss_that_costs_far_less_stands_beside_the_recommendation():
    # One module leaves the site short for 0.69% of the time, and none for 4.2%.
    site = meter_site(PEAK, 24, module_kwh=5, module_kw=10)
    scenario = Scenario(site, Target("loss_of_load", 0.005), costs=Costs(1000))
    found = table(scenario)
    assert [x.equipment.storage.modules for x in (found.recommended, found.near_miss)] == [2, 1]
    assert "For 5,000 less, option 2" in " ".join(page_of(scenario).details)
    assert table(replace(scenario, target=Target("loss_of_load", 0.003))).near_miss is None


def test_a_product_with_no_price_is_never_free():
    products = (
        Product(name="Quoted", module_kwh=10, module_kw=10, price=3000),
        Product(name="Not quoted", module_kwh=10, module_kw=10),
    )
    page = page_of(Scenario(meter_site(PEAK, 25), NEVER_SHORT, costs=Costs(), products=products))
    rows = {x["product"]: (x["capital_cost"], x["placeholders"]) for x in page.values["options"]}
    assert rows == {None: (0, []), "Quoted": (3000, []), "Not quoted": (4000, ["Battery"])}


def test_an_edited_price_solves_nothing_again(monkeypatch):
    scenario = SCENARIOS["cabinets"]
    before = page_of(scenario).values["options"]
    monkeypatch.setattr(registry, "solve", None)
    after = page_of(replace(scenario, costs=replace(scenario.costs, storage_per_kwh=225)))
    assert after.values["options"][2]["capital_cost"] < before[2]["capital_cost"]


def test_when_nothing_meets_the_target_nothing_is_recommended():
    page = page_of(Scenario(meter_site(PEAK, 4), costs=Costs(100)))
    assert (page.feasible, page.values["recommended"]) == (False, None)
    assert "On the connection in place nothing meets the target" in " ".join(page.details)


def test_no_battery_is_offered_that_the_connection_would_take_days_to_fill():
    fortnight = meter_of([12.0] * 24 * 14 + [2.0] * 24 * 14)
    site = meter_site(fortnight, 10, module_kwh=20, module_kw=10)
    assert assess_battery(site, NEVER_SHORT, 700).risk.value < 1e-4
    assert table(Scenario(site, NEVER_SHORT, costs=Costs(100))).recommended is None


def test_a_payback_is_the_extra_capital_over_the_yearly_saving():
    # Each module takes 6 kW off the peak, which saves 2,160 a year, and costs 5,400.
    tariff = Tariff(demand=(DemandCharge(rate=30),))
    site = meter_site(PEAK, 40, module_kwh=6.1, module_kw=6)
    found = table(Scenario(site, NEVER_SHORT, costs=Costs(5400 / 6.1), tariff=tariff))
    assert found.baseline.capital_cost == 0
    assert found.payback_years(found.recommended) == pytest.approx(2.5, rel=0.02)


def test_there_is_no_payback_against_a_row_that_misses_the_target():
    tariff = Tariff(demand=(DemandCharge(rate=30),))
    site = meter_site(PEAK, 25, module_kwh=6, module_kw=6)
    found = table(Scenario(site, NEVER_SHORT, costs=Costs(900), tariff=tariff))
    assert found.recommended.present_cost < found.rows[0].present_cost
    assert [found.payback_years(row) for row in found.rows] == [None, None]


def test_a_row_that_never_spends_more_has_no_payback():
    costs = Costs(10, upgrades_kva=(40,), upgrade_prices=(9000,))
    found = table(
        Scenario(meter_site(PEAK, 25, module_kwh=6, module_kw=6), NEVER_SHORT, costs=costs)
    )
    assert (found.baseline.capital_cost, found.recommended.capital_cost) == (9000, 60)
    assert found.payback_years(found.recommended) is None


def test_a_cap_stops_at_the_contract_below_which_nothing_is_saved():
    tariff = Tariff(capacity=Capacity(rate=5, contracted=70, exceedance_rate=30))
    costs = Costs(storage_per_kwh=9999, control_per_port=10)
    site = replace(OFFICE.with_grid(200), battery=Battery(module_kwh=50, module_kw=50))
    best = table(Scenario(site, Target("drivers"), costs=costs, tariff=tariff)).recommended
    assert best.site.control.cap_kw == 70


def test_parked_cars_are_moved_out_of_dear_hours_before_a_battery_is_bought():
    morning = (Window(from_minute=420, to_minute=540),)
    tariff = Tariff(energy=(EnergyCharge(rate=0.1), EnergyCharge(rate=0.5, windows=morning)))
    cars = LoadClass(count=8, power_kw=11, sessions_per_day=8, session_kwh=20, mean_stay_hours=9)
    site = site_of(cars, 100, module_kwh=50, module_kw=50)
    scenario = Scenario(
        site, Target("drivers"), costs=Costs(900, control_per_port=50), tariff=tariff
    )
    page = page_of(scenario)
    best = page.values["options"][page.values["recommended"]]
    assert (best["modules"], best["dear_hours"][:3]) == (0, [7, 8, 31])
    unmanaged = page.values["options"][0]
    assert 0.1 * 365 * 8 * 20 < best["yearly_cost"] < 0.9 * unmanaged["yearly_cost"]
    assert best["drivers_let_down"] <= 0.01
    assert "kW from 07:00 to 09:00" in " ".join(page.details)


def test_export_beyond_its_limit_earns_nothing():
    sun = meter_of(([0.0] * 12 + [105.0] + [0.0] * 11) * 28)
    tariff = Tariff(energy=(EnergyCharge(export_rate=0.1),))
    site = meter_site(PEAK, 40, pv=sun)
    for limit_kw, exported_kw in ((None, 40), (10, 10)):
        limited = replace(site, grid=replace(site.grid, export_limit_kw=limit_kw))
        assert yearly_bill(limited, tariff).total == pytest.approx(-0.1 * 365 * exported_kw)


def test_capacity_that_is_priced_twice_is_warned_of():
    tariff = Tariff(capacity=Capacity(rate=5))
    site = meter_site(PEAK, 40, module_kwh=6, module_kw=6)
    said = [
        "counts twice" in " ".join(page_of(Scenario(site, costs=costs, tariff=tariff)).warnings)
        for costs in (Costs(9999), Costs(9999, capacity_per_kw_month=5))
    ]
    assert said == [False, True]
