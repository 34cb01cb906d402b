"""Read a data file of any supported format."""

from __future__ import annotations

from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

from peakshare.app.readers.delimited import delimited_sheet
from peakshare.app.readers.green_button import read_green_button
from peakshare.app.readers.job import Job
from peakshare.app.readers.json_records import json_sheet
from peakshare.app.readers.nem12 import is_nem12, read_nem12
from peakshare.app.readers.options import ImportOptions
from peakshare.app.readers.result import Imported, QuestionError
from peakshare.app.readers.site_clock import given_zone
from peakshare.app.readers.source import Source, open_source
from peakshare.app.readers.table import Sheet, read_table
from peakshare.app.readers.tabular import read_tabular
from peakshare.solver.errors import InputError
from peakshare.solver.run import UNWATCHED, Run

_NO_OPTIONS = ImportOptions()


def read_data(path: Path, options: ImportOptions = _NO_OPTIONS, run: Run = UNWATCHED) -> Imported:
    """Read a charging log, a meter file or a PV series.

    Raises `QuestionError` if an option has to decide how, and `InputError` if none can help.
    """
    job = Job(options, run)
    try:
        given_zone(job)
        with open_source(path, job) as source:
            imported = _read(source, job)
    except QuestionError as error:
        error.source = path.name
        error.preview = job.preview if job.preview.columns else None
        raise
    except InputError as error:
        raise InputError(f"{path.name}: {error}", error.field) from None
    except OSError as error:
        raise InputError(
            f"{path.name}: The file cannot be read ({error.strerror or 'it is damaged'}). "
            "Close it in other programs, or fetch it again."
        ) from None
    run.report(1.0)
    return imported


def _read(source: Source, job: Job) -> Imported:
    if source.format == "xml":
        return read_green_button(source, job)
    sheet = _sheet(source, job)
    head = list(islice(sheet.rows, 10))
    rows = chain(head, sheet.rows)
    if is_nem12(head):
        return read_nem12(rows, job)
    return read_tabular(read_table(replace(sheet, rows=rows), job), job)


def _sheet(source: Source, job: Job) -> Sheet:
    if source.format == "workbook":
        # The spreadsheet library is loaded only when it is needed.
        from peakshare.app.readers.workbook import workbook_sheet

        return workbook_sheet(source, job)
    return json_sheet(source, job) if source.format == "json" else delimited_sheet(source, job)
