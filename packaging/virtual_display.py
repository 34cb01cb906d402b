"""A display of a script's own, where no other window can disturb it."""

import os
import sys

import system_packages

PACKAGES = ("xauth", "xvfb")
_MARK = "PEAKSHARE_VIRTUAL_DISPLAY"


def enter() -> None:
    """Start this script again under Xvfb, unless that is where it already runs."""
    if _MARK not in os.environ:
        system_packages.install(*PACKAGES)
        screen = "--server-args=-screen 0 1366x768x24 -noreset"
        command = ["xvfb-run", "--auto-servernum", screen, sys.executable, *sys.argv]
        os.execvpe(command[0], command, {**os.environ, _MARK: "1"})
