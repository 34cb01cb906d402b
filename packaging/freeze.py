"""Freeze the application with PyInstaller, for Linux or macOS."""

from pathlib import Path

import ingredients
from environments import INSTALLERS
from licences import installed, with_dependencies, write_licences
from project import PACKAGING, output, run


def freeze(work: Path) -> None:
    """Leaves the folder peakshare in `work`, and on macOS Peakshare.app too."""
    INSTALLERS.pip("install", "--no-deps", "--force-reinstall", ingredients.prepare(work))
    run(
        *(INSTALLERS.python, "-m", "PyInstaller", PACKAGING / "peakshare.spec", "--log-level=WARN"),
        *("--distpath", work, "--workpath", work / "pyinstaller"),
    )


def add_licences(folder: Path, system_libraries: dict[str, Path]) -> None:
    site_packages = INSTALLERS.site_packages
    packages = [
        *with_dependencies("peakshare", site_packages),
        installed("pyinstaller", site_packages),  # its launcher ships, under an exception
    ]
    library = Path(output(INSTALLERS.python, "-c", "import os; print(os.__file__)")).parent
    write_licences(folder, packages, {"Python": library / "LICENSE.txt", **system_libraries})
