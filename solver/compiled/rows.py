"""Collect the rows that a compiled simulation writes, a batch at a time."""

from ctypes import c_int64, c_void_p
from typing import Any

import numpy as np

from peakshare.solver.common.run import Run
from peakshare.solver.common.units import Floats
from peakshare.solver.compiled.arguments import output
from peakshare.solver.compiled.library import library

_COLUMNS = 3
#: Between batches, Python sees Ctrl-C and a request to cancel.
BATCH_ROWS = 8192


def simulate(name: str, *arguments: Any, run: Run, spare_rows: int = 0) -> Floats:
    """The columns that `run_NAME` writes, for the state that `new_NAME` makes of the arguments.

    `spare_rows` is the most that the simulation needs free to take one more step.
    """
    new, go_on, free = (getattr(library(), f"{verb}_{name}") for verb in ("new", "run", "free"))
    new.restype, go_on.restype, free.restype = c_void_p, c_int64, None
    room = BATCH_ROWS + spare_rows
    rows, batches = np.empty((room, _COLUMNS)), [np.empty((_COLUMNS, 0))]
    address = output(rows, room, _COLUMNS)
    state = c_void_p(new(*arguments))
    if not state:
        raise MemoryError
    try:
        while count := go_on(state, address, c_int64(room)):
            batches.append(rows[:count].T.copy())
            run.check()
    finally:
        free(state)
    return np.concatenate(batches, axis=1)
