"""Freeze the application with PyInstaller, for Linux or macOS."""

import sys
from pathlib import Path

import compiler
import ingredients
import system_packages
from environments import INSTALLERS
from licences import installed, with_dependencies, write_licences
from project import BUILD, PACKAGING, empty_folder, output, run

WORK = BUILD / "frozen"


def freeze() -> None:
    """Leaves the folder peakshare in WORK, and on macOS Peakshare.app too."""
    system_packages.install("binutils")
    if sys.base_prefix == "/usr":  # the system's Python, whose library PyInstaller needs
        system_packages.install(f"libpython3.{sys.version_info.minor}")
    wheel = ingredients.prepare(empty_folder(WORK), compiler.own_platform())
    INSTALLERS.pip("install", "--no-deps", "--force-reinstall", wheel)
    run(
        *(INSTALLERS.python, "-m", "PyInstaller", PACKAGING / "peakshare.spec", "--log-level=WARN"),
        *("--distpath", WORK, "--workpath", WORK / "pyinstaller"),
    )


def add_licences(folder: Path, system_libraries: dict[str, Path]) -> None:
    site_packages = INSTALLERS.site_packages
    packages = [
        *with_dependencies("peakshare", site_packages),
        installed("pyinstaller", site_packages),  # its launcher ships, under an exception
    ]
    library = Path(output(INSTALLERS.python, "-c", "import os; print(os.__file__)")).parent
    write_licences(folder, packages, {"Python": library / "LICENSE.txt", **system_libraries})


if __name__ == "__main__":
    freeze()
