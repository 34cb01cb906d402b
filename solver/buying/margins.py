"""How far a plan is from being the wrong choice, as its prices and its load move."""

from __future__ import annotations

import math
from dataclasses import dataclass

from peakshare.solver.buying.brief import Brief
from peakshare.solver.buying.cash_flow import Finance
from peakshare.solver.buying.checks import Checker
from peakshare.solver.buying.equipment import Equipment
from peakshare.solver.buying.growth import grown
from peakshare.solver.buying.options import Options, Row
from peakshare.solver.buying.plans import Purchase, wait_price
from peakshare.solver.common.run import Run
from peakshare.solver.model.costs import Costs
from peakshare.solver.model.site import Site, Target


@dataclass(frozen=True)
class BreakEven:
    """With the quote behind this purchase at `factor` times its price, the rival costs the same."""

    purchase: Purchase
    factor: float
    rival: Row

    @property
    def price(self) -> float:
        return self.factor * self.purchase.price


@dataclass(frozen=True)
class Busier:
    risk: float
    is_safe: bool
    holds: bool


def with_more_load(
    site: Site, target: Target, usable_kwh: float, factor: float, run: Run
) -> Busier:
    """How this very design, with its settings, fares with `factor` times the load."""
    busier, checker = grown(site, factor), Checker(Brief(site, target, Costs()), run)
    return Busier(
        checker.risk(busier, usable_kwh),
        checker.is_safe(busier, usable_kwh),
        checker.meets(busier, usable_kwh),
    )


def with_more_load_on(found: Options, equipment: Equipment, factor: float, run: Run) -> Busier:
    """How the equipment fares if it is free of any limit or cap that it holds for the bill."""
    brief, usable_kwh = found.brief, equipment.storage.usable_kwh
    site = equipment.installed(grown(brief.site, factor))
    site = Checker(brief, run).best_policy(site, usable_kwh)
    return with_more_load(site, brief.target, usable_kwh, 1.0, run)


def break_evens(found: Options, row: Row) -> list[BreakEven]:
    """The changes of a price at which a dearer row would win, the smallest change first.

    A plan's present cost is a straight line in each price, so nothing is run again. Each row keeps
    its plan, so a rival that was planned afresh could win a little sooner.
    """
    evens = []
    for rival in found.rows:
        gap = rival.present_cost - row.present_cost
        if gap <= 0 or not rival.is_peer_of(row):
            continue
        purchases = (*row.plan.purchases, *rival.plan.purchases)
        for quote, purchase in {x.asset.quote: x for x in reversed(purchases)}.items():
            lead = _resting_on(quote, row) - _resting_on(quote, rival)
            if abs(lead) > 1e-9 * gap and (factor := 1 + gap / lead) > 0:
                evens.append(BreakEven(purchase, factor, rival))
    return sorted(evens, key=lambda each: abs(math.log(each.factor)))


def guess_to_check(row: Row) -> Purchase | None:
    """The row's first purchase under the placeholder price that most of its cost rests on."""
    guesses = [purchase for purchase in row.plan.purchases if purchase.is_placeholder]
    return min(
        guesses,
        # The network's price is the one that can be out by a factor of ten, or never come.
        key=lambda x: (
            x.year > 1,
            x.kind != "connection",
            -_resting_on(x.asset.quote, row),
            x.year,
        ),
        default=None,
    )


def highest_price(found: Options, row: Row, purchase: Purchase) -> BreakEven | None:
    """How dear one of the row's purchases may be before another row wins, if one ever does.

    A quote for an upgrade puts an end to the guesses at other sizes, so those are no rivals.
    """
    is_guess = _guessed_upgrade(row) is purchase
    for even in break_evens(found, row):
        is_own = even.purchase.asset.quote == purchase.asset.quote and even.factor > 1
        if is_own and not (is_guess and _guessed_upgrade(even.rival)):
            return even
    return None


def smaller_upgrade(found: Options, row: Row) -> tuple[Row, float] | None:
    """The best row with a smaller guessed upgrade, and how much less that must cost to win."""
    own = _guessed_upgrade(row)
    if own is None:
        return None
    theirs = {each: _guessed_upgrade(each) for each in found.rows if each.is_peer_of(row)}
    smaller = {each: x for each, x in theirs.items() if x and x.asset.kw < own.asset.kw}
    rival = found.best(lambda each: each in smaller and each.present_cost >= row.present_cost)
    if rival is None or rival is row or own.flow.present_cost <= 0:
        return None
    factor = 1 + (rival.present_cost - row.present_cost) / own.flow.present_cost
    difference = factor * own.price - smaller[rival].price
    return (rival, difference) if difference < own.price else None


def wait_price_limits(found: Options, row: Row) -> dict[Row, float]:
    """The rows that win first as the price of a kWh put off falls and rises, and those prices."""
    price, finance = wait_price(found.costs).amount, Finance.of(found.costs)
    if not price:
        return {}

    def put_off_kwh(each: Row) -> float:
        """Discounted, as its cost is."""
        return sum(
            stage.put_off_kwh / stage.years * stage.period.paying_one(finance).present_cost
            for stage in each.plan.waits
        )

    limits = {
        rival: price + (rival.present_cost - row.present_cost) / lead_kwh
        for rival in found.rows
        if rival.is_peer_of(row) and (lead_kwh := put_off_kwh(row) - put_off_kwh(rival))
    }
    below = max((x for x in limits if 0 < limits[x] < price), key=limits.__getitem__, default=None)
    above = min((x for x in limits if limits[x] >= price), key=limits.__getitem__, default=None)
    return {rival: limits[rival] for rival in (below, above) if rival is not None}


def _guessed_upgrade(row: Row) -> Purchase | None:
    upgrades = (purchase for purchase in row.plan.purchases if purchase.kind == "connection")
    return next((purchase for purchase in upgrades if purchase.asset.source == "guess"), None)


def _resting_on(quote: str, row: Row) -> float:
    return sum(x.flow.present_cost for x in row.plan.purchases if x.asset.quote == quote)
