"""Read a data file."""

import csv
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from peakshare.app.readers.options import ImportOptions
from peakshare.app.readers.result import Imported, Preview
from peakshare.solver.records import Sessions
from peakshare.solver.run import UNWATCHED, Run

_NO_OPTIONS = ImportOptions()


def read_data(path: Path, options: ImportOptions = _NO_OPTIONS, run: Run = UNWATCHED) -> Imported:
    """Read a log with ISO stamps: start and end first, then the energy and the charger."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    energy = max(index for index, name in enumerate(header) if "kwh" in name.lower())
    rows.sort(key=lambda row: datetime.fromisoformat(row[0]))
    starts = [datetime.fromisoformat(row[0]) for row in rows]
    start_s = np.array([int(start.timestamp()) for start in starts])
    end_s = np.array([datetime.fromisoformat(row[1]).timestamp() for row in rows])
    records = Sessions(
        start_s,
        np.array([int((start.utcoffset() or timedelta()).total_seconds()) for start in starts]),
        (end_s - start_s) / 3600,
        np.full(len(rows), np.nan),
        np.array([float(row[energy]) for row in rows]),
        np.full(len(rows), np.nan),
        np.unique([row[energy + 1] for row in rows], return_inverse=True)[1],
    )
    run.report(1)
    return Imported(
        kind="sessions",
        records=records,
        rows=len(rows),
        sessions=len(rows),
        energy_kwh=float(records.energy_kwh.sum()),
        first_start=starts[0].isoformat(),
        preview=Preview(tuple(header), tuple(map(tuple, rows[:30])), ()),
        left_out=(),
        notes=(),
    )
