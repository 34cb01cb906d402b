"""The open scenario's table of options, worked out again only when an edit bears on it."""

from collections.abc import Iterator
from functools import partial

from PySide6.QtCore import QObject, QTimer, Signal

from peakshare.app.scenario import Scenario
from peakshare.app.views.advice.chosen import Chosen, as_it_fills, chosen_in, thin_data
from peakshare.solver.common.run import Run
from peakshare.ui.window.state.worker import Worker

# A table that is whole again within this time, as after a price edit, never shows its rows coming
# and going.
_HOLD_MS = 700
_ESTIMATE_AFTER_MS = 400


class OptionsState(QObject):
    #: `chosen` or `is_current` has changed.
    changed = Signal()
    failed = Signal(object)
    #: Carries the advice on starting small, or nothing once that is out of date.
    estimated = Signal(str)

    def __init__(self, parent: QObject, view_worker: Worker) -> None:
        super().__init__(parent)
        self._view_worker = view_worker
        self.worker = Worker(self)
        #: Works out that advice, unseen, once the table and its first plot are drawn.
        self._estimator = Worker(self)
        self._pause = QTimer(self, singleShot=True, interval=_ESTIMATE_AFTER_MS)
        self._pause.timeout.connect(self._estimate)
        #: What is on show. It is for the scenario as it stands only if `is_current`.
        self.chosen: Chosen | None = None
        self.is_current = self._is_estimated = False
        self._asked: Scenario | None = None
        self._held: Chosen | None = None
        self._hold = QTimer(self, singleShot=True, interval=_HOLD_MS)
        self._hold.timeout.connect(self._release)

    @property
    def finished(self) -> Chosen | None:
        """The whole table for the scenario as it stands, if there is one yet."""
        chosen = self.chosen
        return chosen if self.is_current and chosen and chosen.found.complete else None

    def follow(self, scenario: Scenario, again: bool = False) -> None:
        """Bring the table up to date. With `again`, also take up work that was stopped."""
        asked, whole = self._asked, self.finished
        same_table = asked is not None and _inputs(asked) == _inputs(scenario)
        same_row = asked is not None and asked.question.option == scenario.question.option
        if same_table and same_row and not (again and not whole and not self.worker.busy):
            return
        self._asked, self._held, self.is_current = scenario, None, False
        if not same_table:
            self._forget_estimate()
        shown = self.chosen
        holds = shown and shown.found.complete and _inputs(shown.scenario) == _inputs(scenario)
        known = shown.found if shown and holds else None

        def stream(run: Run) -> Iterator[Chosen]:
            if known is None:
                yield from as_it_fills(scenario, run)
            else:
                yield chosen_in(known, scenario)

        if self.chosen is not None:
            self._hold.start()
        self.worker.start(stream, self._arrived, self.failed.emit)
        self.changed.emit()

    def stop(self) -> None:
        """Start nothing more."""
        self._pause.stop()

    def clear(self) -> None:
        self.worker.cancel()
        self._hold.stop()
        self._forget_estimate()
        self.chosen = self._asked = self._held = None
        self.is_current = False

    def _arrived(self, chosen: Chosen) -> None:
        self._held = chosen
        if chosen.found.complete or not self._hold.isActive():
            self._show()

    def _release(self) -> None:
        if self.worker.busy:
            self._show()

    def _show(self) -> None:
        if self._held is not None:
            self.chosen, self._held, self.is_current = self._held, None, True
            self.changed.emit()
            if self.finished and not self._is_estimated:
                self._pause.start()

    def _estimate(self) -> None:
        if self._view_worker.busy:
            self._pause.start()
        elif (chosen := self.finished) is not None:
            self._is_estimated = True
            # The table has shown any error in these inputs already.
            self._estimator.start(partial(thin_data, chosen), self.estimated.emit, lambda _: None)

    def _forget_estimate(self) -> None:
        self._is_estimated = False
        self._pause.stop()
        self._estimator.cancel()
        self.estimated.emit("")


def _inputs(scenario: Scenario) -> object:
    return scenario.site, scenario.target, scenario.costs, scenario.tariff, scenario.products
