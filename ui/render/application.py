"""The one QApplication, for the window or for drawing without a display."""

import os
import sys
from pathlib import Path

from PySide6.QtWidgets import QApplication


def application(windowless: bool) -> QApplication:
    existing = QApplication.instance()
    if isinstance(existing, QApplication):
        return existing
    arguments = ["peakshare"]
    # Elsewhere the native platform needs no display, and it knows the system's fonts.
    if windowless and sys.platform == "linux":
        arguments += ["-platform", "offscreen"]
    if _under_wine():
        QApplication.setDesktopSettingsAware(False)  # Wine lacks the theme calls that Qt makes
    return QApplication(arguments)


def has_display() -> bool:
    hints = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    return sys.platform != "linux" or any(map(os.environ.get, hints))


def _under_wine() -> bool:
    system = Path(os.environ.get("SYSTEMROOT", ""))
    return sys.platform == "win32" and (system / "system32" / "wineboot.exe").exists()
