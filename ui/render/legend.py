"""A legend that wraps to its width. It sits outside the plot, so it never hides a curve."""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter

from peakshare.app.content import Figure
from peakshare.ui.render.theme import Theme, font, strokes

_SWATCH = 26
_GAP = 16
_ROW = 18


def _entries(figure: Figure, width: float) -> list[tuple[QPointF, str]]:
    metrics = QFontMetricsF(font(12))
    entries = []
    x = y = 0.0
    for trace in figure.traces:
        label = " ".join(trace.label.split())
        text = metrics.elidedText(label, Qt.TextElideMode.ElideRight, width - _SWATCH - 8)
        needed = _SWATCH + 6 + metrics.horizontalAdvance(text)
        if x and x + needed > width:
            x, y = 0.0, y + _ROW
        entries.append((QPointF(x, y), text))
        x += needed + _GAP
    return entries


def legend_height(figure: Figure, width: float) -> float:
    return max((corner.y() for corner, _ in _entries(figure, width)), default=0) + _ROW


def paint_legend(painter: QPainter, figure: Figure, theme: Theme, area: QRectF) -> None:
    painter.setFont(font(12))
    entries = _entries(figure, area.width())
    for trace, stroke, (offset, text) in zip(
        figure.traces, strokes(figure, theme), entries, strict=True
    ):
        left, middle = area.left() + offset.x(), area.top() + offset.y() + _ROW / 2
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(stroke.colour))
        if trace.style in ("bars", "spans"):
            painter.drawRect(QRectF(left + 8, middle - 5, _SWATCH - 8, 10))
        elif trace.style == "points":
            rounding = 0 if stroke.index % 2 else 4
            painter.drawRoundedRect(
                QRectF(left + _SWATCH - 10, middle - 4, 8, 8), rounding, rounding
            )
        else:
            painter.setPen(stroke.pen())
            painter.drawLine(QPointF(left, middle), QPointF(left + _SWATCH, middle))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.setPen(QColor(theme.text))
        painter.drawText(QPointF(left + _SWATCH + 6, middle + 4), text)
