"""The simulation engine, for sites without measured data."""

from peakshare.solver.simulation.engine import solve
from peakshare.solver.simulation.forward import sample_capacity, sample_path, sample_users

__all__ = ["sample_capacity", "sample_path", "sample_users", "solve"]
