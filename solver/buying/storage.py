"""A battery as a purchase: some amount of one product."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from peakshare.solver.buying.assets import Asset, Item, Terms
from peakshare.solver.buying.brief import Brief
from peakshare.solver.common.lazy import cached_property
from peakshare.solver.common.wording import rough
from peakshare.solver.model.battery import Battery
from peakshare.solver.model.costs import Costs
from peakshare.solver.model.site import Site


@dataclass(frozen=True)
class Supply:
    """One product, and the costs that have its price and warranty."""

    battery: Battery
    costs: Costs

    def __hash__(self) -> int:
        return hash(self.battery.product)  # hashing every price would slow the search

    @property
    def has_free_inverter(self) -> bool:
        """Whether nothing sets the inverter's rating, which is then ours to choose."""
        return self.battery.max_discharge_kw is None and self.battery.c_rate is None

    @property
    def is_counted(self) -> bool:
        """Whether a number of modules says all there is to say of a purchase."""
        return self.battery.module_kwh is not None and not self.has_free_inverter

    @property
    def cell_terms(self) -> Terms:
        costs = self.costs
        years, cycles = costs.life_years or math.inf, costs.life_cycles or math.inf
        return Terms(costs.upkeep_fraction, years, cycles, is_renewed=True)


def supplies(brief: Brief) -> tuple[Supply, ...]:
    """The scenario's products, or else its battery. A reserve is a result here, and no input."""
    # Without the growth, a product is equal to itself in a question about today's load alone.
    costs = replace(brief.costs, growth_rate=0.0, growth_factors=())
    if not brief.products:
        battery = replace(brief.site.battery, reserve_kwh=None)
        return (Supply(battery, costs.with_a_battery_price()),)
    return tuple(Supply(each.battery(), each.in_costs(costs)) for each in brief.products)


@dataclass(frozen=True)
class Storage(Asset):
    """`usable_kwh` is what the warranty promises at the end of its life."""

    supply: Supply | None = None
    usable_kwh: float = 0.0
    #: A rating that was chosen for it. None where the product sets one, or there is no limit.
    chosen_kw: float | None = None

    @cached_property
    def battery(self) -> Battery:
        assert self.supply is not None
        battery = self.supply.battery
        return battery if self.chosen_kw is None else battery.with_inverter(self.chosen_kw)

    @cached_property
    def nameplate_kwh(self) -> float:
        """To twelve digits, so that two modules of 50 kWh are 100 kWh and not a hair more."""
        return rough(self.battery.nameplate_kwh(self.usable_kwh), 12) if self.supply else 0.0

    @cached_property
    def inverter_kw(self) -> float:
        """0 where there is no battery, or no limit."""
        if self.supply is None:
            return 0.0
        sized = self.battery.at_size(self.usable_kwh)
        return max(sized.max_discharge_kw or 0.0, sized.max_charge_kw or 0.0)

    @property
    def cells_price(self) -> float:
        """The part of its price that is paid again when it is worn out."""
        return self.supply.costs.storage_per_kwh * self.nameplate_kwh if self.supply else 0.0

    @property
    def product(self) -> str | None:
        return (self.battery.product or None) if self.supply else None

    @property
    def modules(self) -> float | None:
        """None for a battery that comes in any size."""
        return self.battery.modules(self.usable_kwh) if self.supply else 0

    @property
    def quote(self) -> str:
        return f"battery {self.product}"

    def installed(self, site: Site) -> Site:
        battery = self.battery if self.supply else replace(site.battery, reserve_kwh=None)
        return replace(site, battery=battery)

    def items(self, owned: Storage) -> tuple[Item, ...]:
        if self.supply is None or self == owned:
            return ()
        costs = self.supply.costs
        upkept = Terms(costs.upkeep_fraction)

        def item(name: str, key: str, quantity: float, terms: Terms) -> Item:
            return Item(name, getattr(costs, key) * quantity, key, costs.is_placeholder(key), terms)

        added_kwh = self.nameplate_kwh - owned.nameplate_kwh
        system = (
            item("Battery", "storage_per_kwh", added_kwh, self.supply.cell_terms),
            item("Inverter", "inverter_per_kw", self.inverter_kw - owned.inverter_kw, upkept),
            item("Installation", "installation", 1.0, upkept),
        )
        if owned.supply is not None:
            return system
        # The value left is that of what the client paid, so the cells' grant runs down with them.
        cells, *rest = (-costs.grant_fraction * each.amount for each in system)
        on_cells = replace(self.supply.cell_terms, upkeep_fraction=0.0, is_renewed=False)
        return (*system, Item("Grant", cells, terms=on_cells), Item("Grant", sum(rest)))
