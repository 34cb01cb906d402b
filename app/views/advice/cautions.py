"""What could change a purchase, each with its cure."""

from collections.abc import Iterator
from itertools import zip_longest

from peakshare.app.views.advice.names import in_passing
from peakshare.app.views.bill import curtailment_in_words, tariff_warnings
from peakshare.app.views.data_warnings import data_warnings
from peakshare.app.views.drivers import DEFICIT_WARNING, drivers_warnings
from peakshare.app.views.prices import placeholder_warning
from peakshare.solver.buying.margins import wait_price_limits
from peakshare.solver.buying.options import Options, Row
from peakshare.solver.buying.plans import wait_price
from peakshare.solver.common.wording import money, number, rough
from peakshare.solver.demand.site_year import billing_year
from peakshare.solver.model.costs import Costs
from peakshare.solver.questions.design import engine_warnings

# A judgement: a contract suits a peak that is within this factor of it.
_CLOSE = 0.9


def row_warnings(found: Options, row: Row) -> tuple[str, ...]:
    """Each is said once. Faults in the data come first."""
    own = engine_warnings(row.design) if row.unseen else row.design.warnings
    if row.drivers is not None:
        own += tuple(drivers_warnings(row.drivers, row.design.target))
    if (
        row.site.has_drivers
        and not row.site.is_managed
        and row.design.target.criterion == "deficit"
    ):
        own += (DEFICIT_WARNING,)
    said = (
        *data_warnings(row.site),
        *_wait(found, row),
        *own,
        *_prices(found),
        *_tariff(found, row),
    )
    return tuple(dict.fromkeys(said))


def _wait(found: Options, row: Row) -> Iterator[str]:
    price, currency = wait_price(found.costs), found.costs.currency
    if not price.is_placeholder:
        return
    limits = wait_price_limits(found, row) if row is found.recommended else {}
    if not limits and not row.plan.put_off_kwh:
        return
    each = money(price.amount, currency)
    text = f"Load that waits for an upgrade is costed at a placeholder of {each} a kWh."
    for rival, limit_per_kwh in limits.items():
        side = "Above" if limit_per_kwh > price.amount else "Below"
        each = money(rough(limit_per_kwh, 2), currency)
        text += f" {side} about {each}, {in_passing(rival, found)} wins."
    yield f"{text} Enter what the wait would really cost."


def _prices(found: Options) -> Iterator[str]:
    costs = found.costs
    purchases = [purchase for row in found.rows for purchase in row.plan.purchases]
    items = [item for row in found.rows for item in row.yearly_items]
    items += [item for purchase in purchases for item in purchase.items]
    guessed = [x.asset.supply.costs for x in purchases if x.kind == "storage" and x.is_placeholder]
    marked = {item.price for item in items if item.is_placeholder}
    yield from placeholder_warning(next(iter(guessed), costs), marked)
    yield from _offers_left_out(costs)
    free = {purchase.kind for purchase in purchases if not purchase.price}
    if "storage" in free:
        yield "A battery has a price of 0, so its rows look cheaper than they are. Enter one."
    if "management" in free:
        yield "Load management has no price, so its rows look cheaper than they are. Enter one."


def _offers_left_out(costs: Costs) -> Iterator[str]:
    for kva, months in zip_longest(costs.upgrades_kva, costs.upgrade_lead_months, fillvalue=0):
        offer = f"The offer of {number(kva, 4)} kVA"
        if kva * costs.power_factor <= costs.existing_grid_kw:
            yield (
                f"{offer} is no larger than the connection in place, and is left out. Enter an "
                "upgrade's size in all, and not what it adds."
            )
        elif months >= 12 * costs.horizon_years:
            yield f"{offer} would come after the horizon, and is left out. Use a longer horizon."


def _tariff(found: Options, row: Row) -> Iterator[str]:
    tariff, costs = found.brief.tariff, found.costs
    if tariff is None:
        return
    if costs.capacity_per_kw_month and any(one.capacity for one in tariff.choices):
        yield (
            "Contracted capacity is priced in the costs and in the tariff, so it counts twice. "
            "Remove one of them."
        )
    elif costs.capacity_per_kw_month and tariff.charges_for_peaks:
        yield (
            "Capacity is priced in the costs, and the tariff has a demand charge. If they are the "
            "same charge, it counts twice: remove one of them."
        )
    yield from _contract(row)
    yield from curtailment_in_words(row.site, tariff)
    yield from tariff_warnings(tariff)
    yield from billing_year(row.site, tariff).notes
    if costs.currency and tariff.currency and costs.currency != tariff.currency:
        yield f"Prices are in {costs.currency} and the tariff in {tariff.currency}: use one."


def _contract(row: Row) -> Iterator[str]:
    years = (row.today, *(stage.year for stage in row.plan.stages))
    bills = [year.bill for year in years if year is not None and year.bill is not None]
    contract_kw = bills[0].tariff.contracted_kw
    peak_kw = max(float(bill.peak_kw.max()) for bill in bills)
    if contract_kw and not _CLOSE < peak_kw / contract_kw < 1 / _CLOSE:
        yield (
            f"The tariff contracts for {number(contract_kw, 4)} kW, and the site peaks at "
            f"{number(peak_kw)} kW. Another contract may cost less. Leave its size out of the "
            "tariff, and each option pays for its own peak."
        )
