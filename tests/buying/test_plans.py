"""Plans through the years, on sites whose best plan can be worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest
from measured.logs import fitted_site, meter_of, meter_site, office_log

from buying import laws
from buying.random_sites import random_brief
from peakshare.app import Scenario
from peakshare.app.products import generic_products, starting_costs
from peakshare.app.views.advice import reasons, sentences
from peakshare.app.views.advice.chosen import as_it_fills
from peakshare.app.views.advice.page import brief_of, options_of, options_page
from peakshare.solver import Battery, Costs, LoadClass, Product, Target, cheapest_design
from peakshare.solver.buying.brief import Brief
from peakshare.solver.buying.evaluate import Evaluator
from peakshare.solver.buying.margins import smaller_upgrade
from peakshare.solver.buying.market import Market
from peakshare.solver.buying.safety import overload
from peakshare.solver.buying.start_small import start_small
from peakshare.solver.buying.table import Table
from peakshare.solver.common import cache, threads
from peakshare.solver.common.run import UNWATCHED, final
from peakshare.solver.model.tariff import DemandCharge, EnergyCharge, Tariff, Window
from support import site_of, users

# 30 kW for an hour a day, and 5 kW otherwise.
PEAK = meter_of(([5.0] * 23 + [30.0]) * 28)
YEARLY_KWH = 365 * 145


def table(scenario):
    return final(options_of(scenario, UNWATCHED))


def growing(**costs):
    site = meter_site(PEAK, 25, module_kwh=4, module_kw=100)
    prices = {
        "storage_per_kwh": 100,
        "horizon_years": 10,
        "discount_rate": 0.1,
        "growth_rate": 0.05,
    }
    return Scenario(site, Target("loss_of_load", never_short=True), costs=Costs(**prices | costs))


def with_battery(scenario, **battery):
    site = scenario.site
    return replace(scenario, site=replace(site, battery=replace(site.battery, **battery)))


def modules_bought(row):
    return [(x.year, x.asset.modules) for x in row.plan.purchases if x.kind == "storage"]


def test_modules_are_added_as_each_is_needed():
    # The peak passes the limit by 30 × 1.05^(year − 1) − 25: 8.07 kWh in year 3, 13.3 in year 6,
    # 17.2 in year 8 and 21.5 in year 10.
    found = table(growing())
    best = found.recommended
    assert (best.outgrown_year, modules_bought(best)) == (
        3,
        [(1, 2), (3, 3), (6, 4), (8, 5), (10, 6)],
    )
    assert best.present_cost == pytest.approx(800 + sum(400 / 1.1**t for t in (2, 5, 7, 9)))
    assert "in year 3, add 1 × 4 kWh module for 400" in " ".join(options_page(found).details)


def test_the_full_peak_is_that_of_the_busiest_year():
    scenario = growing(grid_per_kw=500, existing_grid_kw=25)
    full = cheapest_design(scenario.site, scenario.target, scenario.costs).full_peak
    assert full.grid_kw == pytest.approx(30 * 1.05**9, rel=1e-4)
    assert full.bill.capital == pytest.approx(500 * (full.grid_kw - 25))
    assert full.row.lasts


def test_a_battery_counts_with_the_capacity_that_wear_leaves():
    worn = with_battery(growing(growth_rate=0, life_years=10), end_of_life_fraction=0.6)
    assert modules_bought(table(worn).recommended) == [(1, 3)]


def test_hard_cycling_shortens_the_life_and_brings_a_replacement():
    best = table(growing(growth_rate=0, life_years=20, life_cycles=1000)).recommended
    life_years = 1000 / (365 * 5 / 8)
    assert np.flatnonzero(best.plan.flow.replacement).tolist() == [5, 9]
    assert best.present_cost == pytest.approx(
        800 * sum(1.1 ** -(n * life_years) for n in range(3)), rel=1e-3
    )


def test_one_more_module_is_bought_if_it_spares_a_replacement():
    # Two modules make 228 cycles a year and wear out in year 9. Three make 152, and last.
    best = table(growing(growth_rate=0, discount_rate=0, life_cycles=2000)).recommended
    assert (modules_bought(best), best.present_cost) == ([(1, 3)], pytest.approx(1200))


@pytest.mark.parametrize("life", [{"life_years": 9}, {"life_cycles": 3000}])
def test_a_battery_that_only_earns_money_is_not_renewed_at_a_loss(life):
    # A module costs 20,000, and in a year saves about 2,700 and makes 327 cycles.
    site = meter_site(meter_of(([5.0] * 23 + [31.0]) * 28), 40, module_kwh=25, module_kw=24.5)
    costs = Costs(storage_per_kwh=800, horizon_years=10, **life)
    tariff = Tariff(demand=(DemandCharge(rate=10),))
    best = table(Scenario(site, Target(never_short=True), costs=costs, tariff=tariff)).recommended
    life_years = life.get("life_years") or life["life_cycles"] / best.today.cycles
    assert (modules_bought(best), best.plan.retired_month) == ([(1, 1)], 12 * int(life_years))
    assert not best.plan.flow.replacement.any()


def test_more_modules_pay_where_a_few_would_soon_wear_out():
    # The peak takes 35,000 kWh a year: 800 cycles of five modules last 11 years, and of two, four.
    site = meter_site(meter_of(([5.0] * 23 + [105.0]) * 28), 200, module_kwh=100, module_kw=100)
    costs = Costs(250, grant_fraction=0.5, life_cycles=800, horizon_years=15, discount_rate=0.05)
    tariff = Tariff(demand=(DemandCharge(rate=10),))
    best = table(Scenario(site, Target(never_short=True), costs=costs, tariff=tariff)).recommended
    assert (modules_bought(best), best.plan.retired_month) == ([(1, 5)], 12 * 11)
    bills = np.array([best.today.cost] * 11 + [12 * 105 * 10] * 4)
    assert best.present_cost == pytest.approx(62_500 + bills @ 1.05 ** -np.arange(1.0, 16))


def test_the_starting_life_lies_between_two_published_models():
    costs, product = starting_costs(), generic_products()[0]
    for cycles_a_year, bounds in ((0, (0.82, 0.94)), (292, (0.78, 0.89))):
        used = max(10 / costs.life_years, 10 * cycles_a_year / costs.life_cycles)
        assert bounds[0] < 1 - (1 - product.end_of_life_fraction) * used < bounds[1]


def test_a_dear_installation_makes_buying_now_cheaper():
    best = table(growing(installation=5000)).recommended
    assert (best.outgrown_year, modules_bought(best)) == (None, [(1, 6)])


def test_a_grant_reaches_the_first_battery_in_whichever_year_it_is_bought():
    later = growing(growth_rate=0, growth_factors=(1, 1, 1.2), grant_fraction=0.25)
    best = table(replace(later, site=later.site.with_grid(32))).recommended
    assert modules_bought(best) == [(4, 1)]
    assert best.present_cost == pytest.approx(0.75 * 400 / 1.1**3)


def test_a_grant_and_the_value_left_never_make_an_idle_battery_pay():
    scenario = growing(grant_fraction=0.6, residual_value=True, life_years=15)
    best = table(replace(scenario, site=scenario.site.with_grid(99))).recommended
    assert (best.plan.purchases, best.present_cost) == ((), 0)


def test_an_upgrade_is_taken_later_and_is_paid_for_when_it_is_ordered():
    offer = {"upgrades_kva": (50,), "upgrade_prices": (600,), "discount_rate": 0.5}
    scenario = growing(storage_per_kwh=50, growth_rate=0, growth_factors=(1, 1, 1, 1.6), **offer)
    scenario = with_battery(scenario, module_kwh=1)
    for months, ordered in ((0, 5), (12, 4)):
        costs = replace(scenario.costs, upgrade_lead_months=(months,))
        best = table(replace(scenario, costs=costs)).recommended
        assert [(x.year, x.start_month) for x in best.purchases_later] == [(ordered, 48)]
        assert best.present_cost == pytest.approx(250 + 600 / 1.5 ** (ordered - 1))


def waiting(**costs):
    offer = {"upgrades_kva": (50,), "upgrade_prices": (10,), "upgrade_lead_months": (12,)}
    return growing(growth_rate=0, life_years=3, upkeep_fraction=0.05, **offer | costs)


def test_a_short_wait_is_cheaper_than_a_bridge_and_its_row_says_what_fits():
    found = table(waiting(wait_per_kwh=0.01))
    best, put_off_kwh = found.recommended, 0.17 * YEARLY_KWH  # 83% of 30 kW fits in 25 kW
    assert (best.grid_kw, best.usable_kwh) == (50, 0)
    assert best.present_cost == pytest.approx(10 + 0.01 * put_off_kwh / 1.1)
    assert "takes 12 months. Until then 83% of the load fits" in reasons.reason(found)
    assert (found.bridge.usable_kwh, found.bridge.plan.put_off_kwh) == (8, 0)


def test_a_bridge_wins_where_it_earns_its_cost_and_is_not_renewed():
    best = table(waiting(wait_per_kwh=5)).recommended
    assert (best.grid_kw, best.usable_kwh, best.plan.retired_month) == (50, 8, 12)
    assert best.present_cost == pytest.approx(10 + 800 + 0.05 * 800 / 1.1)


def test_the_part_of_a_bridge_that_the_upgrade_makes_needless_is_not_renewed():
    # The peak passes 25 kW by two modules, and 27 kW by one.
    found = table(waiting(wait_per_kwh=5, upgrades_kva=(27.0,)))
    best, years = found.recommended, np.arange(1.0, 11)
    assert [stage.equipment.storage.modules for stage in best.plan.stages[:2]] == [2, 1]
    renewals = sum(400 / 1.1**year for year in (3, 6, 9))
    upkeep = 20 / 1.1 + 20 * (1.1**-years).sum()
    assert best.present_cost == pytest.approx(10 + 800 + renewals + upkeep)
    assert "in year 2, keep only 1 × 4 kWh module" in " ".join(options_page(found).details)


def test_a_plan_that_never_has_a_battery_is_always_a_row():
    later = table(
        growing(upgrades_kva=(31.0, 50.0), upgrade_prices=(1.0, 9000.0), growth_rate=0.01)
    )
    assert later.recommended.plan.buys("storage")
    plain = later.best(lambda row: not row.plan.buys("storage"))
    assert [(x.year, x.asset.kw) for x in plain.plan.purchases] == [(1, 31), (5, 50)]


def test_a_building_just_over_the_limit_does_not_put_off_all_the_charging():
    building = meter_of(([10.0] * 20 + [61.0] + [10.0] * 3) * 56)
    site = fitted_site(office_log(8, daily=5, ports=8), 60, building=building)
    site = replace(site, battery=Battery(module_kwh=50, module_kw=50))
    costs = Costs(999, upgrades_kva=(200,), upgrade_prices=(1000,), upgrade_lead_months=(12,))
    best = table(Scenario(site, Target("drivers"), costs=costs)).recommended
    assert 0.97 < best.plan.stages[0].load_share < 1


def test_each_year_has_the_bill_of_its_own_load():
    tariff = Tariff(energy=(EnergyCharge(rate=0.2),), demand=(DemandCharge(rate=1),))
    scenario = growing(storage_per_kwh=9999, growth_rate=0.1, horizon_years=5)
    best = table(replace(scenario, site=scenario.site.with_grid(99), tariff=tariff)).recommended
    bills = (0.2 * YEARLY_KWH + 12 * 30) * 1.1 ** np.arange(5)
    assert best.plan.flow.running[1:] == pytest.approx(bills)


def test_a_plan_that_lasts_beats_a_cheaper_one_that_does_not():
    costs = {"storage_per_kwh": 1, "upgrades_kva": (300,), "upgrade_prices": (10**6,)}
    found = table(growing(growth_rate=0, growth_factors=(1, 1, 8), **costs))
    best, kept = found.recommended, found.without_upgrade
    assert (best.lasts, kept.lasts, kept.plan.run_months) == (True, False, 36)
    assert kept.present_cost < best.present_cost / 1000
    assert "lasts to year 3" in " ".join(reasons.alternatives(found))


def test_a_plan_that_cannot_last_says_so_and_buys_nothing_absurd():
    found = table(growing(growth_rate=0.2))
    # 30 × 1.2^(year − 1) − 25 kWh passes 4 hours of the 25 kW connection in year 9.
    assert found.recommended.plan.stages[-1].equipment.storage.usable_kwh == 84
    assert reasons.headline(found.recommended, found).endswith("It lasts only to year 8")


def test_thin_data_offers_a_small_start_and_what_to_add():
    scenario = growing(growth_rate=0)
    cautious = replace(scenario, target=replace(scenario.target, confidence=0.9))
    found = table(cautious)
    start = start_small(found, UNWATCHED)
    assert (start.small.storage.modules, start.then) == (2, found.recommended.equipment)
    assert start.added_price == pytest.approx(found.recommended.capital_cost - 800)

    def modules_at(confidence):
        surer = replace(scenario, target=replace(scenario.target, confidence=confidence))
        return table(surer).recommended.equipment.storage.modules

    assert modules_at(start.chance) == 2 < modules_at(start.chance + 0.1)
    assert start_small(table(scenario), UNWATCHED).chance == start.chance
    assert start_small(table(growing()), UNWATCHED).added_price == start.added_price


@pytest.mark.parametrize(("pumps", "is_safe"), [(10, True), (11, False), (12, False)])
def test_on_off_loads_count_as_all_on_at_the_peak_whatever_a_sample_holds(pumps, is_safe):
    # The building is at its peak of 30 kW for one hour in four weeks.
    building = meter_of([5.0] * (24 * 28 - 1) + [30.0])
    load = LoadClass(count=pumps, power_kw=3, mean_on_hours=0.5, mean_off_hours=0.7)
    site = replace(meter_site(building, 60), loads=(replace(load, drivers="none"),))
    short = overload(site, 0.0, None, UNWATCHED)
    assert (not short, short.worst_kw) == (is_safe, pytest.approx(max(3 * pumps - 30, 0)))
    assert not overload(replace(site, battery=Battery(max_discharge_kw=6)), 10.0, None, UNWATCHED)


def test_only_rows_that_do_not_win_have_interpolated_bills_and_those_are_close():
    tariff = Tariff(energy=(EnergyCharge(rate=0.1),), demand=(DemandCharge(rate=8),))
    scenario = replace(growing(upgrades_kva=(60,), upgrade_prices=(9000,)), tariff=tariff)
    whole = Table(brief_of(scenario), UNWATCHED)
    found = final(whole.fill())
    rough = [row for row in found.rows if row.plan.is_interpolated]
    assert found.recommended not in rough
    assert any(row.equipment.has_battery for row in rough)
    for row in rough:
        in_full = whole.planner.plan(row.plan.steps)
        assert row.present_cost == pytest.approx(in_full.flow.present_cost, rel=0.01)
        assert "interpolated" in " ".join(options_page(found, row).details)


@pytest.mark.usefixtures("small_samples")
def test_the_table_is_the_same_on_one_core_as_on_two(monkeypatch):
    values = []
    for cores in (1, 2):
        monkeypatch.setattr(threads, "cores", lambda cores=cores: cores)
        monkeypatch.setattr(cache, "_store", cache.Store(cache.BUDGET_BYTES))
        values.append(options_page(laws.table_of(random_brief(5))).values)
    assert values[0] == values[1]


def test_a_provisional_recommendation_comes_first_and_says_what_it_leaves_out():
    first, *filling, last = as_it_fills(growing(), UNWATCHED)
    assert (first.page.headline, first.found.rows) == (
        "Provisional: Keep 25 kW + 2 × 4 kWh module",
        (),
    )
    assert "the effect of growth" in first.page.details[0]
    assert {each.page.headline for each in filling} == {first.page.headline}
    assert last.page.headline.startswith("Recommended")


def test_a_battery_that_is_needed_only_once_the_upgrade_comes_is_bought_then():
    offer = {"upgrades_kva": (24,), "upgrade_prices": (100,), "upgrade_lead_months": (36,)}
    scenario = growing(growth_rate=0, wait_per_kwh=1e-4, **offer)
    found = table(replace(scenario, site=scenario.site.with_grid(3)))
    best = found.recommended
    assert (modules_bought(best), best.lasts, best.capital_cost) == ([(4, 2)], True, 100)
    assert reasons.headline(best, found).endswith("36 months, then 2 × 4 kWh module in year 4")


def test_where_nothing_lasts_every_product_is_planned_to_the_same_year():
    # The need is 30 × 1.3^(year − 1) − 25 kWh: 86 in year 6, 120 in year 7, and 163 in year 8.
    # Four hours of the connection are 100 kWh, which the cheap module passes in year 5.
    site = meter_site(meter_of(([0.5] * 23 + [30.0]) * 28), 25)
    whole = {"module_kw": 500, "round_trip": 1, "usable_fraction": 1, "end_of_life_fraction": 1}
    products = (
        Product(name="Dear", module_kwh=10, price=5000, **whole),
        Product(name="Cheap", module_kwh=24, price=1000, **whole),
        Product(name="Cheapest", module_kwh=60, price=1500, **whole),
    )
    scenario = growing(growth_rate=0.3, no_upgrade=True, horizon_years=15)
    found = table(replace(scenario, site=site, products=products))
    assert found.recommended.equipment.storage.product == "Cheapest"
    assert {row.plan.run_months for row in found.rows if row.is_sound} == {7 * 12}


def test_the_best_plan_on_a_smaller_guessed_upgrade_is_a_row():
    # The peak reaches 46.5 kW, just over the 63 A fuse's 43.6 kW in the last two years.
    guess = {"grid_per_kw": 50, "placeholders": ("grid_per_kw",), "storage_per_kwh": 500}
    found = table(growing(**guess))
    rival, _ = smaller_upgrade(found, found.recommended)
    assert found.recommended.equipment.connection.fuse_amps == 80
    assert (rival.equipment.connection.fuse_amps, modules_bought(rival)) == (63, [(9, 1)])


def test_an_upgrade_can_take_the_place_of_a_renewal_on_a_steady_load():
    # Worth today: 935 this way, 942 with a renewal, and 960 with the upgrade at once.
    offer = {"upgrades_kva": (40,), "upgrade_prices": (1350,), "residual_value": True}
    best = table(growing(growth_rate=0, life_years=8, **offer)).recommended
    assert [(x.kind, x.year) for x in best.plan.purchases] == [("storage", 1), ("connection", 9)]
    assert best.plan.retired_month == 8 * 12


def test_a_plan_that_lasts_only_with_a_huge_battery_says_so_in_its_headline():
    site = meter_site(meter_of(([0.5] * 23 + [30.0]) * 28), 25, module_kwh=10, module_kw=500)
    found = table(replace(growing(growth_rate=0.3, no_upgrade=True), site=site))
    assert "By year 10 it needs 30 × 10 kWh module" in reasons.headline(found.recommended, found)


def test_a_battery_can_hold_a_lower_contract_and_work_on_the_bill_at_once():
    # A tenth of the battery takes 20 kW off the contract, and all of it little more.
    day = [10.0] * 8 + [40.0] * 15 + [60.0]
    dear = EnergyCharge(rate=0.3, windows=(Window(from_minute=480, to_minute=1380),))
    costs = Costs(storage_per_kwh=10, capacity_per_kw_month=10, no_upgrade=True)

    def year_on(grid_kw):
        site = meter_site(meter_of(day * 28), grid_kw, module_kwh=200, module_kw=100)
        target, tariff = Target(never_short=True), Tariff(energy=(EnergyCharge(rate=0.1), dear))
        market = Market(Evaluator(Brief.of(site, target, costs, tariff), UNWATCHED))
        one = market.equipment(market.timeline.periods[0], market.shelves[0], (0, 0, 1))
        return market.evaluator.year(site, one)

    large, small = year_on(100), year_on(42)
    assert large.contracted_kw < 46
    assert large.cost < 1.01 * small.cost


def test_load_is_said_to_wait_only_until_the_first_upgrade_that_carries_it():
    offers = {"upgrades_kva": (33, 60), "upgrade_prices": (10, 10), "upgrade_lead_months": (6, 24)}
    found = table(growing(storage_per_kwh=10**5, **offers))
    best = found.recommended
    assert (best.equipment.connection.kva, sentences.verdict(best)) == (60, "After 6 months")
    assert "Until month 6, 82% of the load fits" in reasons.reason(found)


def test_a_plan_that_is_outgrown_pays_for_no_renewal_after_that():
    jump = {"growth_rate": 0, "growth_factors": (1, 1, 20), "life_years": 5, "no_upgrade": True}
    best = table(growing(**jump)).recommended
    assert (best.plan.run_months, best.present_cost) == (36, pytest.approx(800))


@pytest.mark.usefixtures("small_samples")
def test_heat_pumps_that_must_wait_do_not_hold_up_the_cars():
    pumps = users(6, 10, 1, 1, name="Pumps", drivers="none")
    vans = LoadClass(count=4, power_kw=7, sessions_per_day=4, session_kwh=10, mean_stay_hours=10)
    offer = {"upgrades_kva": (100,), "upgrade_prices": (1,), "upgrade_lead_months": (12,)}
    costs = Costs(10**6, control_per_port=1, **offer)
    best = table(Scenario(site_of((pumps, vans), 45), Target("drivers"), costs=costs)).recommended
    assert [load.count for load in best.plan.waits[0].year.site.loads] == [4, 4]


def test_a_bridge_that_rests_on_the_placeholder_for_waiting_says_when_it_loses():
    offer = {"upgrades_kva": (40,), "upgrade_prices": (100,), "upgrade_lead_months": (12,)}
    found = table(growing(growth_rate=0, growth_factors=(1.3,), storage_per_kwh=250, **offer))
    assert found.recommended.equipment.has_battery
    assert "what waiting costs: below about 0.2" in reasons.headline(found.recommended, found)


@pytest.mark.parametrize(("same_days", "is_safe"), [(True, True), (False, False)])
def test_sun_from_other_dates_does_not_carry_a_peak_that_a_dull_day_could_meet(same_days, is_safe):
    load_kw, sun_kw = np.full((28, 24), 5.0), np.zeros((28, 24))
    load_kw[9, 12], sun_kw[:, 12], sun_kw[20, 12] = 30.0, 10.0, 1.0
    pv = replace(meter_of(sun_kw.ravel()), real_dates=same_days)
    site = replace(meter_site(meter_of(load_kw.ravel()), 25, module_kwh=10, module_kw=10), pv=pv)
    kept, *_ = table(Scenario(site, Target(never_short=True), costs=Costs(100))).rows
    assert (kept.safe, kept.today.overload.worst_kw) == (is_safe, 0 if is_safe else 4)


def test_a_bridge_is_retired_and_a_new_battery_bought_when_growth_calls_for_one():
    offer = {"upgrades_kva": (33,), "upgrade_prices": (10,), "upgrade_lead_months": (12,)}
    late_rise = {"growth_rate": 0, "growth_factors": (1,) * 7 + (1.2,), "grant_fraction": 0.5}
    best = table(growing(life_years=3, wait_per_kwh=10, **offer, **late_rise)).recommended
    assert modules_bought(best) == [(1, 2), (9, 1)]
    # The first battery serves out its three years, so the upgrade is ordered only in the last.
    assert best.present_cost == pytest.approx(400 + 10 / 1.1**2 + 400 / 1.1**8)
