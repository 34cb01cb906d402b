"""Where the data is thin: the least that is likely to do, and what to add if it does not."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass, replace

from peakshare.solver.buying.brief import Brief
from peakshare.solver.buying.checks import Checker
from peakshare.solver.buying.equipment import Equipment
from peakshare.solver.buying.options import Options
from peakshare.solver.buying.search import Wish
from peakshare.solver.buying.storage import Storage
from peakshare.solver.buying.today import cheapest, for_today
from peakshare.solver.common.run import Run
from peakshare.solver.demand.design_year import design_year
from peakshare.solver.demand.shift import UNSHIFTED

#: What a table with no confidence of its own is held against.
USUAL_CONFIDENCE = 0.9
_CHANCES = (0.6, 0.7, 0.8, 0.9, 0.95, 0.99)


@dataclass(frozen=True, eq=False)
class StartSmall:
    #: What the best estimate of the load needs.
    small: Equipment
    price: float
    #: The chance that it is enough for today's load, rounded down.
    chance: float
    confidence: float
    #: The cheapest equipment that includes it and is enough at that confidence, if any is.
    then: Equipment | None

    @property
    def is_enough(self) -> bool:
        return self.chance >= self.confidence

    @property
    def added_price(self) -> float:
        owned, wanted = self.small.assets, (self.then or self.small).assets
        return sum(item.amount for kind in owned for item in wanted[kind].items(owned[kind]))


def start_small(found: Options, run: Run) -> StartSmall | None:
    """For today's load and the target alone. None if there is no doubt, or nothing will do."""
    brief = for_today(found.brief)
    confidence = brief.target.confidence or USUAL_CONFIDENCE
    if confidence <= 0.5 or design_year(brief.site, confidence) == UNSHIFTED:
        return None
    best = found.recommended
    small = None if best is None else best.equipment
    if brief.target.confidence is not None and (best is None or best.purchases_now):
        # Other equipment could lose more on the bill than it saves in price.
        wish = _part_of(best.equipment) if best and found.brief.tariff else Wish()
        small = cheapest(_at(brief, None), wish, run)
    if small is None:
        return None
    price = sum(item.amount for item in small.items(brief.costs))

    def fails(chance: float) -> bool:
        return not Checker(_at(brief, chance), run).holds(brief.site, small, brief.target.risk)

    if not fails(confidence):
        return StartSmall(small, price, confidence, confidence, small)
    chances = [each for each in _CHANCES if each < confidence]
    chance = [0.5, *chances][bisect_left(chances, True, key=fails)]
    then = cheapest(_at(brief, confidence), _including(small), run)
    return StartSmall(small, price, chance, confidence, then)


def _part_of(whole: Equipment) -> Wish:
    return Wish(
        {
            "connection": lambda each: each.kw <= whole.connection.kw,
            "storage": lambda each: each.supply in (None, whole.storage.supply),
        }
    )


def _including(small: Equipment) -> Wish:
    def includes(storage: Storage) -> bool:
        same = small.storage.supply in (None, storage.supply)
        return same and storage.usable_kwh >= small.storage.usable_kwh

    return Wish(
        {
            "connection": lambda each: each.kw >= small.connection.kw,
            "management": lambda each: each.ports >= small.management.ports,
            "storage": includes,
        }
    )


def _at(brief: Brief, confidence: float | None) -> Brief:
    return replace(brief, target=replace(brief.target, confidence=confidence))
