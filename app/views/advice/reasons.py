"""The headline, why the recommended row is, and the rows that a client must see beside it."""

from collections.abc import Iterator

from peakshare.app.content import Page
from peakshare.app.views.advice import sentences
from peakshare.app.views.advice.names import (
    KIND_NAMES,
    battery_name,
    equipment_name,
    in_passing,
    row_name,
    row_number,
)
from peakshare.app.views.confidence import worth_of_data
from peakshare.app.views.design_words import overload_in_words
from peakshare.solver.buying.brief import Brief
from peakshare.solver.buying.equipment import Equipment
from peakshare.solver.buying.margins import (
    guess_to_check,
    highest_price,
    smaller_upgrade,
    wait_price_limits,
)
from peakshare.solver.buying.market import MOST_FILLING_HOURS
from peakshare.solver.buying.options import Options, Row
from peakshare.solver.buying.plans import Purchase, wait_price
from peakshare.solver.buying.start_small import StartSmall
from peakshare.solver.common.wording import money, number, percent, rough, rough_down
from peakshare.solver.model.costs import Costs

NOTHING_WILL_DO = "No option meets the target"
_BEYOND = "Beyond that, a battery would be out of all proportion to the connection."
# Judgements of what belongs in a headline: a chance this low, and a placeholder for the cost of
# waiting that decides the answer within these factors. Margins on energy are mostly far below it.
_EVEN_BET = 0.6
_LOWEST_WAIT, _HIGHEST_WAIT = 0.1, 2.0
# A judgement: no quote for load management is this many times its placeholder.
_FAR_FACTOR = 5.0


def headline(row: Row, found: Options) -> str:
    """It holds all that someone who reads nothing else must know."""
    name, costs = row_name(row, found), found.costs
    if row is not found.recommended:
        return ". ".join((f"Selected: {name}", *caveats(row)))
    parts, guess = [f"Recommended: {name}"], guess_to_check(row)
    even = None if guess is None else highest_price(found, row, guess)
    limit = "" if even is None else money(rough_down(even.price, 2), costs.currency)
    if guess is not None and guess.year == 1:
        quote = f"Get a quote for {KIND_NAMES[guess.kind]}"
        if guess.kind == "management" and (even is None or even.factor > _FAR_FACTOR):
            parts.append(quote if even is None else f"{quote}: anything under {limit} will do")
        elif even is None:
            parts.insert(0, quote)
        else:
            parts = [quote, f"Recommended if that is under about {limit}: {name}"]
    for later in _weighty_later(row, guess):
        parts.append(f"In year {later.year}, {sentences.added(later.asset, later.owned)}")
        if later is guess:
            parts[-1] += ": get a quote for that"
            if even is not None:
                parts[-1] += (
                    f", since above about {limit} option {row_number(even.rival, found)} wins"
                )
    return ". ".join((*parts, *_resting_on_the_wait(row, found), *caveats(row)))


def provisional(first: Equipment | None, brief: Brief) -> Page:
    """What stands above a table that is still being worked out."""
    costs = brief.costs
    if first is None:
        return Page("Working out the options…")
    left_out = {
        "growth": costs.growth_rate or costs.growth_factors,
        "the wait for an upgrade": any(costs.upgrade_lead_months),
        "the electricity bill": brief.tariff,
    }
    unseen = " and ".join(name for name, applies in left_out.items() if applies)
    said = "It is the cheapest for today's load. The other options are still being worked out"
    if unseen:
        said += f", and so is the effect of {unseen}, which may change the answer"
    return Page(f"Provisional: {equipment_name(first, costs)}", (f"{said}.",))


def _resting_on_the_wait(row: Row, found: Options) -> Iterator[str]:
    price = wait_price(found.costs)
    close = [
        f"{'above' if limit > price.amount else 'below'} about {number(limit, 2)} a kWh, "
        f"option {row_number(rival, found)} wins"
        for rival, limit in wait_price_limits(found, row).items()
        if _LOWEST_WAIT < limit / price.amount < _HIGHEST_WAIT
    ]
    if price.is_placeholder and close:
        yield f"Find out what waiting costs: {', and '.join(close)}"


def _weighty_later(row: Row, guess: Purchase | None) -> list[Purchase]:
    """The guess if it comes later, and the first later purchase if those outweigh the start."""
    unnamed = [x for x in row.purchases_later if x not in row.purchases_on_arrival]
    weighty = unnamed[:1] if sum(x.price for x in unnamed) > row.capital_cost else []
    return [x for x in row.purchases_later if x is guess or x in weighty]


def caveats(row: Row) -> Iterator[str]:
    if row.overload:
        yield f"It overloads for {overload_in_words(row.overload)}"
    elif row.waiting_overload:
        overload = overload_in_words(row.waiting_overload, span="")
        yield f"During the wait it overloads for {overload}"
    if (stage := row.outsized_stage) is not None:
        yield (
            f"By year {stage.period.year} it needs {battery_name(stage.equipment.storage)}, so "
            "plan on a larger connection well before then"
        )
    if row.is_sound and not row.lasts:
        yield f"It lasts only to year {sentences.last_year(row)}"


def reason(found: Options, alone: bool = False) -> str:
    """Why the recommended row is, and what it rests on. Unless `alone`, it follows the headline."""
    best, costs = found.recommended, found.costs
    if best is None:
        if costs.no_upgrade:
            return "With no upgrade, the site needs less load, another product or a looser target."
        return (
            "Ask the network for a larger connection and enter it as an upgrade, allow a larger "
            "inverter, or accept more risk."
        )
    parts = (
        _against_the_next(best, found),
        _guess(best, found, alone),
        sentences.wait_in_words(best, costs),
    )
    return " ".join(filter(None, parts))


def _against_the_next(best: Row, found: Options) -> str:
    costs = found.costs
    if not best.plan.purchases and best.lasts:
        return "Nothing needs to be bought."
    if not best.lasts:
        return (
            f"Nothing on offer lasts for all {costs.horizon_years} years. It is the cheapest plan "
            f"that reaches year {sentences.last_year(best)}. {_BEYOND}"
        )
    second = found.runner_up
    if second is None:
        return "No other option in the table will do."
    if not second.is_peer_of(best):
        return f"It is the only option that lasts for all {costs.horizon_years} years."
    way = "way" if best.overload or best.waiting_overload else "safe way"
    gap = second.present_cost - best.present_cost
    if gap < 0.5:
        return f"No {way} is cheaper, and {in_passing(second, found)} costs the same."
    is_next = second is found.best(lambda row: row is not best)
    nearest = "" if is_next else ", the nearest that does not just add to it"
    less = f"{money(rough(gap), costs.currency)} less"
    return (
        f"It is the cheapest {way} to meet the target: {less} over {costs.horizon_years} years "
        f"than {in_passing(second, found)}{nearest}.{_why_an_upgrade(best, found)}"
    )


def _why_an_upgrade(best: Row, found: Options) -> str:
    """Said only where the site could do without any purchase."""
    idle = found.best(lambda row: row.lasts and not row.plan.purchases)
    if idle is None or not best.equipment.connection.is_upgrade:
        return ""
    own, theirs = best.today.bill, idle.today.bill
    if own is None or theirs is None or abs(own.export.sum()) <= abs(theirs.export.sum()):
        return ""
    return " The load does not need the upgrade, which pays by letting more PV be exported."


def _guess(best: Row, found: Options, alone: bool) -> str:
    if (guess := guess_to_check(best)) is None:
        return ""
    currency = found.costs.currency
    price, even = money(rough(guess.price), currency), highest_price(found, best, guess)
    text = f"It counts {KIND_NAMES[guess.kind]} at a placeholder of {price}"
    if not alone:
        rival = f", and option {row_number(even.rival, found)} wins if it is dear" if even else ""
        return f"{text}{rival}."
    if even is None:
        return f"{text}, so get a quote."
    limit = money(rough_down(even.price, 2), currency)
    return f"{text}, so get a quote: above about {limit}, {in_passing(even.rival, found)} wins."


def alternatives(found: Options) -> Iterator[str]:
    """The price of the target, what to do if the network refuses, and the way round a wait."""
    best, costs = found.recommended, found.costs

    def gap(row: Row) -> str:
        assert best is not None
        difference = row.present_cost - best.present_cost
        amount = money(rough(abs(difference)), costs.currency)
        return f"{amount} {'more' if difference > 0 else 'less'}"

    if (near := found.near_miss) is not None:
        seen = sentences.what_is_seen(near)
        yield f"For {gap(near)}, {in_passing(near, found)} misses the target narrowly. {seen}"
    if best is not None and (smaller := smaller_upgrade(found, best)) is not None:
        rival, difference = smaller
        yield (
            f"Ask for a smaller upgrade too: {in_passing(rival, found)} wins if that is over "
            f"{money(rough(difference, 2), costs.currency)} cheaper."
        )
    kept = found.without_upgrade
    if kept is not None and not kept.is_sound:
        yield (
            "On the connection in place nothing meets the target, short of a battery that would "
            f"take over {MOST_FILLING_HOURS} hours to fill."
        )
    elif kept is not None and best is not None and best.plan.buys("connection"):
        if kept.is_peer_of(best):
            years = [x.year for x in kept.purchases_later if x.kind == "storage"]
            adding = f", and add batteries from year {years[0]}" if years else ""
            yield (
                f"If the network refuses, take {in_passing(kept, found)}{adding}, for {gap(kept)}."
            )
        else:
            extended = ", if it is extended" if kept.purchases_later else ""
            yield (
                f"If the network refuses, {in_passing(kept, found)} lasts to year "
                f"{sentences.last_year(kept)}{extended}. {_BEYOND}"
            )
    bridge = found.best(lambda row: row.lasts and not row.plan.put_off_kwh) or found.bridge
    if best is not None and best.plan.put_off_kwh and bridge not in (None, best, kept):
        assert bridge is not None
        carried = "more of the load" if bridge.plan.put_off_kwh else "the whole load"
        yield f"For {gap(bridge)}, {in_passing(bridge, found)} carries {carried} from the start."
    if found.brief.tariff is not None and best is not None and not best.plan.buys("storage"):
        guessed = any(
            x.is_placeholder and x.kind == "storage" for r in found.rows for x in r.plan.purchases
        )
        yield f"No battery pays on this tariff{' at placeholder prices' if guessed else ''}."


def starting_small(start: StartSmall, found: Options) -> str:
    """What the thinness of the data means for the purchase."""
    brief, costs, best = found.brief, found.costs, found.recommended
    sure, chance = percent(start.confidence), _chance(start)
    otherwise = f"If a year of records shows that it is not, {_to_add(start, costs)}."
    if brief.target.confidence is None:
        unsure = "The data is thin" if brief.site.is_measured else "The site has no data of its own"
        if not start.is_enough:
            return f"{unsure}, so the chance that this is enough is {chance}. {otherwise}"
        held_down = best is not None and best.is_held_down
        but = ", though a busier year needs a higher cap and saves less" if held_down else ""
        return f"{unsure}, but this equipment is enough at {sure} confidence too{but}."
    said = f"Sizes and risks are for {sure} confidence."
    if start.is_enough or (best is not None and start.price >= best.capital_cost):
        return f"{said} The best estimate needs no less."
    (worth,) = worth_of_data(brief.site, start.confidence, None, None, "size")
    return (
        f"{said} You could start small, with the best estimate: "
        f"{equipment_name(start.small, costs)}, for {money(rough(start.price), costs.currency)}. "
        f"The chance that it is enough is {chance}. {otherwise} {worth}"
    )


def doubt(start: StartSmall | None, found: Options) -> str:
    """The end of a headline whose recommendation is little better than an even bet."""
    if start is None or found.brief.target.confidence is not None or start.chance > _EVEN_BET:
        return ""
    return f". On so little data, the chance that it is enough is {_chance(start)}"


def _chance(start: StartSmall) -> str:
    return f"{percent(start.chance)} to {percent(min(start.chance + 0.1, start.confidence))}"


def _to_add(start: StartSmall, costs: Costs) -> str:
    if start.then is None:
        return "nothing on offer makes up for it"
    owned = start.small.assets
    steps = [
        sentences.added(asset, owned[kind])
        for kind, asset in start.then.assets.items()
        if asset != owned[kind]
    ]
    return f"{' and '.join(steps)}, for {money(rough(start.added_price), costs.currency)}"
