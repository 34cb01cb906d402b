"""Run or test Peakshare from a checkout, first installing whatever is missing.

usage: python3 packaging/bootstrap.py run [ARGUMENTS]          the window, or a command
       python3 packaging/bootstrap.py test [ARGUMENTS]         pytest
       python3 packaging/bootstrap.py test-oldest [ARGUMENTS]  pytest on the oldest versions
"""

import os
import subprocess
import sys
from typing import NoReturn

if sys.version_info < (3, 11):  # noqa: UP036 - the imports below would fail obscurely
    sys.exit("Peakshare needs Python 3.11 or later.")

import system_packages
from environments import DEVELOPMENT, OLDEST
from project import ROOT


def main(action: str = "", *arguments: str) -> NoReturn:
    if action not in ("run", "test", "test-oldest"):
        sys.exit(__doc__)
    system_packages.try_to_install(*system_packages.QT)  # most commands work without them
    environment = OLDEST if action == "test-oldest" else DEVELOPMENT
    environment.prepare()
    if action == "run":
        module = ["peakshare.ui"]
    else:
        module = ["pytest", "--numprocesses=auto"]
        os.chdir(ROOT)
    _hand_over([str(environment.python), "-P", "-m", *module, *arguments])


def _hand_over(command: list[str]) -> NoReturn:
    if sys.platform == "win32":  # its exec returns to the prompt at once
        sys.exit(subprocess.call(command))
    os.execv(command[0], command)


if __name__ == "__main__":
    main(*sys.argv[1:])
