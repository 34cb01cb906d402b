"""Debian and Ubuntu packages that the scripts need. Other systems are left to their users."""

import os
import shlex
import shutil
import subprocess
import sys

from project import output, require

#: What Qt's wheels load from the system, and a font.
QT = (
    "fonts-dejavu-core",
    "libdbus-1-3",
    "libegl1",
    "libfontconfig1",
    "libgl1",
    "libglib2.0-0",
    "libx11-xcb1",
    "libxcb-cursor0",
    "libxcb-icccm4",
    "libxcb-image0",
    "libxcb-keysyms1",
    "libxcb-randr0",
    "libxcb-render-util0",
    "libxcb-render0",
    "libxcb-shape0",
    "libxcb-shm0",
    "libxcb-sync1",
    "libxcb-util1",
    "libxcb-xfixes0",
    "libxcb-xkb1",
    "libxkbcommon-x11-0",
)


def try_to_install(*packages: str) -> bool:
    """Install those that are missing. If that cannot be done, print the command for it."""
    missing = sorted(set(packages) - _installed()) if shutil.which("apt-get") else []
    if not missing:
        return True
    install = shlex.join(["apt-get", "install", "-y", "--no-install-recommends", *missing])
    script = f"apt-get update; DEBIAN_FRONTEND=noninteractive {install}"
    elevate = [] if os.geteuid() == 0 else ["sudo"]
    if all(map(shutil.which, elevate)):
        print(f"Installing system packages: {' '.join(missing)}", file=sys.stderr)
        if subprocess.call([*elevate, "sh", "-c", script], stdout=sys.stderr) == 0:
            return True
    print(
        f"System packages are missing. As root, run:\n  apt-get update && {install}",
        file=sys.stderr,
    )
    return False


def install(*packages: str) -> None:
    require(try_to_install(*packages), "Cannot go on without them.")


def _installed() -> set[str]:
    """Provided names count too, as later releases rename libglib2.0-0 and others."""
    listing = output("dpkg-query", "-Wf", "${db:Status-Status} ${Package} ${Provides}\n")
    rows = (line.replace(",", " ").split() for line in listing.splitlines())
    return {name for status, *names in rows if status == "installed" for name in names}
