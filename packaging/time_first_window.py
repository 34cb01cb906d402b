"""Time from starting a command to its window being on screen: time_first_window.py COMMAND..."""

import os
import statistics
import subprocess
import sys
import tempfile
import time

import system_packages
import virtual_display
from project import require

_STARTS = 7
_FIND_WINDOW = ("xdotool", "search", "--onlyvisible", "--name", "Peakshare")


def main(command: list[str]) -> None:
    seconds = [_time_one_start(command) for _ in range(_STARTS)]
    print(f"median {statistics.median(seconds):.2f} s, {min(seconds):.2f} to {max(seconds):.2f} s")


def _time_one_start(command: list[str]) -> float:
    with tempfile.TemporaryDirectory() as home:
        start = time.perf_counter()
        with subprocess.Popen(command, env={**os.environ, "PEAKSHARE_HOME": home}) as process:
            while subprocess.call(_FIND_WINDOW, stdout=subprocess.DEVNULL) != 0:
                require(process.poll() is None, "It ended without showing a window.")
                time.sleep(0.02)
            elapsed = time.perf_counter() - start
            process.kill()
    return elapsed


if __name__ == "__main__":
    require(sys.argv[1:], __doc__)
    system_packages.install("xdotool")
    virtual_display.enter()
    main(sys.argv[1:])
