"""pyproject.toml and the locks agree with the tree."""

import ast
import re
import sys
from importlib.metadata import packages_distributions

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from compiler import IN_CHECKOUT
from project import LOCKS, PYPROJECT, ROOT

SETUPTOOLS = PYPROJECT["tool"]["setuptools"]
RUNTIME = [Requirement(text) for text in PYPROJECT["project"]["dependencies"]]
SOURCE_FILES = [
    path
    for folder in ("app", "resources", "solver", "ui")
    for path in (ROOT / folder).rglob("*")
    if path.is_file() and "__pycache__" not in path.parts and not path.name.startswith(".")
]
MODULES = [path for path in SOURCE_FILES if path.suffix == ".py"]


def pins(lock):
    return re.findall(r"^(\S+)==(\S+)", (LOCKS / lock).read_text(), re.MULTILINE)


def imported_names(module):
    for node in ast.walk(ast.parse(module.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level == 0:
            yield node.module


def test_every_package_is_listed():
    found = {".".join(["peakshare", *path.parent.relative_to(ROOT).parts]) for path in MODULES}
    assert found == set(SETUPTOOLS["packages"])


def test_every_other_file_is_package_data():
    listed = set()
    for package in SETUPTOOLS["packages"]:
        folder = ROOT.joinpath(*package.split(".")[1:])
        for key in ("*", package):
            for pattern in SETUPTOOLS["package-data"].get(key, ()):
                listed.update(folder.glob(pattern))
    assert set(SOURCE_FILES) - set(MODULES) - listed <= {IN_CHECKOUT}


def test_every_dependency_is_imported():
    imported = {name.partition(".")[0] for path in MODULES for name in imported_names(path)}
    providers = packages_distributions()
    used = {
        canonicalize_name(distribution)
        for name in imported - sys.stdlib_module_names - {"peakshare"}
        for distribution in providers[name]
    }
    # zoneinfo loads tzdata, and PySide6 brings its own version of shiboken6.
    assert (used | {"tzdata"}) - {"shiboken6"} == {canonicalize_name(each.name) for each in RUNTIME}


@pytest.mark.parametrize(
    ("lock", "extras"),
    [
        ("development.txt", ["test", "lint"]),
        ("installers.txt", ["installers"]),
        ("oldest.txt", ["test"]),
        ("windows.txt", []),
    ],
)
def test_a_lock_satisfies_the_project(lock, extras):
    optional = PYPROJECT["project"]["optional-dependencies"]
    for wanted in RUNTIME + [Requirement(text) for extra in extras for text in optional[extra]]:
        versions = [found for name, found in pins(lock) if name == canonicalize_name(wanted.name)]
        assert versions, f"{wanted} is not locked: run packaging/refresh_locks.py"
        assert all(version in wanted.specifier for version in versions), wanted


def test_the_locked_compiler_is_the_one_that_the_build_asks_for():
    locked = [f"{name}=={version}" for name, version in pins("compiler.txt")]
    assert locked == PYPROJECT["project"]["optional-dependencies"]["compiler"]


@pytest.mark.parametrize(
    ("shipped", "tested"), [("windows.txt", "oldest.txt"), ("installers.txt", "development.txt")]
)
def test_what_ships_is_what_is_tested(shipped, tested):
    names = {canonicalize_name(each.name) for each in RUNTIME}
    assert {pin for pin in pins(shipped) if pin[0] in names} <= set(pins(tested))
