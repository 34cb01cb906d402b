"""Time the window's redraw and its longest stall, beside a bare pyqtgraph redraw in the same run.

Needs a display. Run it as: xvfb-run -s "-screen 0 1366x768x24" python tests/benchmarks/window.py
"""

import os
import tempfile

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["PEAKSHARE_HOME"] = tempfile.mkdtemp()

import gc
import statistics
import sys
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLineEdit

from peakshare.app import load_scenario
from peakshare.app.bundled import examples, published_example
from peakshare.app.job import with_options_shown, with_tariff
from peakshare.app.readers.tariffs.files import templates
from peakshare.app.storage.library import home_folder
from peakshare.app.storage.workspace import Draft, Workspace
from peakshare.ui.window.dialogs.report_dialog import ReportDialog
from peakshare.ui.window.start import open_window
from peakshare.ui.window.state.worker import Worker


def bare_redraw_ms():
    import pyqtgraph as pg

    plot = pg.PlotWidget()
    plot.resize(940, 500)
    curve = plot.plot(pen=pg.mkPen(width=2), antialias=True)
    plot.show()
    times = []
    for step in range(20):
        began = time.perf_counter()
        curve.setData(np.exp(-np.linspace(0, 3, 49)) * (1 + step))
        QApplication.processEvents()
        plot.viewport().repaint()
        times.append(1e3 * (time.perf_counter() - began))
    plot.close()
    return statistics.median(times)


def watch(window, act, is_busy=lambda: False):
    """Until the result is painted: the time, the processor time, and the longest stall, in ms.

    A stall is a gap in a 1 ms timer. It counts only the processor time that the process had in
    that gap, so that other programs on the machine do not lengthen it.
    """
    loop, beats = QEventLoop(), []
    heart = QTimer(interval=1, timerType=Qt.TimerType.PreciseTimer)

    def mark():
        beats.append((time.perf_counter(), time.process_time()))

    def beat():
        mark()
        drawing = any(chart.plot.isHidden() for chart in window.results.page_view.charts)
        if not (is_busy() or drawing or any(worker.busy for worker in workers)):
            QApplication.sendPostedEvents()  # the repaint
            mark()
            heart.stop()
            loop.quit()

    heart.timeout.connect(beat)
    mark()
    act()
    workers = [x for x in window.findChildren(Worker) if x.parent() is not window.document]
    heart.start()
    loop.exec()
    gaps = 1e3 * np.diff(beats, axis=0)
    return (*gaps.sum(axis=0), gaps.min(axis=1).max())


def typing(window, key):
    """Twenty edits of a field's last digit: the median times, and the worst stall."""
    field, runs = window.findChild(QLineEdit, key), []
    if not field.text():  # a product with no quote shows its placeholder price in grey
        field.setText(field.placeholderText().strip("* "))
    for step in range(20):
        field.setSelection(len(field.text()) - 1, 1)
        runs.append(watch(window, lambda digit=str(1 + step % 9): QTest.keyClicks(field, digit)))
    wall, processor, stalls = zip(*runs, strict=True)
    return statistics.median(wall), statistics.median(processor), max(stalls)


def with_users(count, grid_kw):
    scenario = published_example()
    return replace(scenario, site=scenario.site.with_users(count).with_grid(grid_kw))


def main():
    app = QApplication([])
    peer_ms = bare_redraw_ms()
    window = open_window(Workspace(home_folder()))
    gc.freeze()
    print(f"A bare pyqtgraph redraw takes {peer_ms:.1f} ms.\n")
    print("| Action | Until drawn | Processor time | Against the bare redraw | Longest stall |")
    print("|---|---|---|---|---|")

    def row(name, drawn_ms, processor_ms, stall_ms):
        times = f"{drawn_ms:,.0f} ms | {processor_ms:,.0f} ms | {processor_ms / peer_ms:,.0f} ×"
        print(f"| {name} | {times} | {stall_ms:.0f} ms |", flush=True)

    def load(scenario):
        return watch(window, lambda: window.document.load(Draft(scenario, None, False)))

    def table(name, scenario):
        """The time to a first recommendation, and then to the whole table."""
        began, advised = time.perf_counter(), []

        def note():
            if window.results.banner.page.headline.startswith(("Provisional", "Get", "Recomm")):
                advised.append(time.perf_counter() - began)

        window.results.status_changed.connect(note)
        whole = load(scenario)
        window.results.status_changed.disconnect(note)
        row(f"{name}: first advice after {1e3 * advised[0]:,.0f} ms, and the table", *whole)

    def views(*keys):
        for key in keys:
            row(f"The {key} view", *watch(window, partial(window.results.show_view, key)))

    row("The start page", *watch(window, app.processEvents))
    row("The paper's example, as the first answer", *load(published_example()))
    views("spectrum", "day", "verify", "contours", "sensitivity")
    load(with_users(1000, 3550))
    row("An edit at 1,000 users", *typing(window, "capacity_kw"))
    row("1,000,000 users", *load(with_users(10**6, 3_340_000)))
    hub = next(each for each in examples() if each.question.view == "options")
    table("The rapid hub", hub)
    row("Selecting a row", *watch(window, partial(window.results.table.selectRow, 1)))
    row("A price edit", *typing(window, "price"))
    views("year-map", "drivers", "costs", "cash-flow")
    row("A price edit, with the cash flow on show", *typing(window, "price"))

    def previewing():
        return "pages" not in window.findChild(ReportDialog).status.text()

    row("The report's preview", *watch(window, window.exports.report, previewing))
    window.findChild(ReportDialog).reject()
    tariff = next(each for each in templates() if each.currency == "USD")
    table("The same hub, with a tariff", with_tariff(hub, tariff))
    row("A price edit, with that tariff", *typing(window, "price"))
    for path in map(Path, sys.argv[1:]):
        table(path.stem, with_options_shown(load_scenario(path), True))
    window.close()


if __name__ == "__main__":
    main()
