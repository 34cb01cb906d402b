"""Figures and reports drawn with Qt: on screen, and as PNG, SVG and PDF."""

# pyqtgraph binds to whichever Qt is imported first.
import PySide6.QtWidgets  # noqa: F401
