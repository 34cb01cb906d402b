"""The `peakshare` command. It loads Qt only to open the window or to draw."""

from peakshare.ui.cli.entry import main

__all__ = ["main"]
