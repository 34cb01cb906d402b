"""The build backend: setuptools, with the compiled loops and a compiler for them."""

import os
from pathlib import Path
from typing import Any

from setuptools import build_meta
from setuptools.build_meta import (
    build_editable,
    build_sdist,
    build_wheel,
    get_requires_for_build_sdist,
    prepare_metadata_for_build_editable,
    prepare_metadata_for_build_wheel,
)
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_py import build_py

import compiler
from project import PYPROJECT

__all__ = [
    "build_editable",
    "build_sdist",
    "build_wheel",
    "get_requires_for_build_editable",
    "get_requires_for_build_sdist",
    "get_requires_for_build_wheel",
    "prepare_metadata_for_build_editable",
    "prepare_metadata_for_build_wheel",
]

#: The files in packaging/ that a build from a source distribution needs.
FILES = ("build_backend.py", "compiler.py", "project.py")


def get_requires_for_build_wheel(config_settings: dict[str, Any] | None = None) -> list[str]:
    return [*build_meta.get_requires_for_build_wheel(config_settings), *_compiler_packages()]


def get_requires_for_build_editable(config_settings: dict[str, Any] | None = None) -> list[str]:
    return [*build_meta.get_requires_for_build_editable(config_settings), *_compiler_packages()]


def _target() -> str:
    return os.environ.get(compiler.TARGET_VARIABLE) or compiler.own_platform()


def _compiler_packages() -> list[str]:
    packages: list[str] = PYPROJECT["project"]["optional-dependencies"]["compiler"]
    return packages if compiler.needs_zig(_target()) else []


class BuildWithLoops(build_py):  # type: ignore[misc]
    def run(self) -> None:
        super().run()
        if self.editable_mode:
            folder = compiler.IN_CHECKOUT.parent
        else:
            folder = Path(self.build_lib, "peakshare", "solver", "compiled")
            for earlier in (*folder.glob("libloops.*"), *folder.glob("loops.dll")):
                earlier.unlink()  # it may be for another system
        compiler.build(folder, _target())

    def get_source_files(self) -> list[str]:
        return [*super().get_source_files(), *(f"packaging/{name}" for name in FILES)]


class PlatformWheel(bdist_wheel):  # type: ignore[misc]
    def get_tag(self) -> tuple[str, str, str]:
        """The library uses nothing of Python's, so one wheel serves every version."""
        return "py3", "none", _target()
