"""The site model, and the questions that can be asked of it.

The names in `__all__` are the public interface. The modules that hold them are not.
"""

from peakshare.solver.costs import Costs
from peakshare.solver.design import Design
from peakshare.solver.engine import Estimate
from peakshare.solver.errors import CancelledError, InfeasibleError, InputError, PeakshareError
from peakshare.solver.grid import Grid
from peakshare.solver.optimum import Optimum, cheapest_design
from peakshare.solver.run import Run
from peakshare.solver.searches import assess_battery, most_users, size_battery, size_grid
from peakshare.solver.site import Battery, LoadClass, Site, Target

__all__ = [
    "Battery",
    "CancelledError",
    "Costs",
    "Design",
    "Estimate",
    "Grid",
    "InfeasibleError",
    "InputError",
    "LoadClass",
    "Optimum",
    "PeakshareError",
    "Run",
    "Site",
    "Target",
    "assess_battery",
    "cheapest_design",
    "most_users",
    "size_battery",
    "size_grid",
]
