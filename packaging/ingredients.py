"""What every installer is made from: the project's wheel and its icons."""

import os
import shutil
import tempfile
from pathlib import Path

import compiler
import system_packages
from environments import INSTALLERS
from project import PACKAGING, PYPROJECT, ROOT, run


def prepare(folder: Path, target: str) -> Path:
    """Put the icons and the wheel for the platform `target` in a folder, and return the wheel."""
    system_packages.install(*system_packages.QT)
    INSTALLERS.prepare()
    INSTALLERS.provide_compiler(target)
    run(INSTALLERS.python, PACKAGING / "icons.py", folder)
    # From a copy, since setuptools would add files that an earlier build left in build/.
    with tempfile.TemporaryDirectory() as copy:
        for name in ("packaging", *PYPROJECT["tool"]["setuptools"]["package-dir"].values()):
            shutil.copytree(ROOT / name, Path(copy, name))
        for name in ("pyproject.toml", "README.md", "LICENSE"):
            shutil.copy(ROOT / name, copy)
        INSTALLERS.pip(
            *("wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", folder, copy),
            env={**os.environ, compiler.TARGET_VARIABLE: target},
        )
    return next(folder.glob("*.whl"))
