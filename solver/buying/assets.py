"""What every kind of purchase has in common."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

from peakshare.solver.model.site import Site


@dataclass(frozen=True)
class Terms:
    """What owning an item brings after its price is paid."""

    #: Yearly, as a share of the price.
    upkeep_fraction: float = 0.0
    life_years: float = math.inf
    life_cycles: float = math.inf
    #: Whether it is bought again at the end of its life.
    is_renewed: bool = False


@dataclass(frozen=True)
class Item:
    """One line of a cost."""

    name: str
    amount: float
    #: The key in `Costs` of the price behind it, if there is one.
    price: str = ""
    is_placeholder: bool = False
    terms: Terms = Terms()

    @property
    def is_grant(self) -> bool:
        """Of a purchase's items, only a grant is money that comes in."""
        return self.amount < 0


def by_name(items: Iterable[Item]) -> tuple[Item, ...]:
    """For showing: one line for each name."""
    merged: dict[str, Item] = {}
    for item in items:
        before = merged[item.name].amount if item.name in merged else 0.0
        merged[item.name] = replace(item, amount=before + item.amount)
    return tuple(merged.values())


class Asset(ABC):
    """How much a site has of one kind of equipment, which may be none.

    The price of a step between two assets that are not none must be a part that depends on the
    first, plus a part that depends on the second. The search relies on that.
    """

    @property
    def lead_months(self) -> float:
        return 0.0

    @property
    def comes_once(self) -> bool:
        """Whether it can be only the first purchase of its kind."""
        return False

    @property
    @abstractmethod
    def quote(self) -> str:
        """What its prices come from. Assets with the same quote move in price together."""

    @abstractmethod
    def installed(self, site: Site) -> Site:
        """The site with this in place."""

    @abstractmethod
    def items(self, owned: Self) -> tuple[Item, ...]:
        """What it costs to have this on top of what is `owned`."""
