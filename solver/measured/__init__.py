"""Sites whose load comes from data: replay, the fitted model, building load and PV."""

from peakshare.solver.measured.classes import as_logged, fit_loads
from peakshare.solver.measured.engines import Choice, choose, solve, solve_fitted, solve_replay
from peakshare.solver.measured.fitted import can_fit
from peakshare.solver.measured.overview import Survey, survey
from peakshare.solver.measured.paths import measured_path, modelled_path
from peakshare.solver.measured.replay import can_replay

__all__ = [
    "Choice",
    "Survey",
    "as_logged",
    "can_fit",
    "can_replay",
    "choose",
    "fit_loads",
    "measured_path",
    "modelled_path",
    "solve",
    "solve_fitted",
    "solve_replay",
    "survey",
]
