"""Gather the licence of everything that an installer ships into one folder."""

import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from importlib.metadata import Distribution, distributions
from pathlib import Path

from project import PACKAGING, require

_LICENCE_FILE = re.compile(r"licen[cs]e|copying|notice", re.IGNORECASE)
#: Their wheels hold no open-source licence text, so licences/ does.
_QT = {"pyside6_essentials", "shiboken6"}


def write_licences(
    folder: Path, packages: Iterable[Distribution], others: Mapping[str, Path]
) -> None:
    """`others` gives the licence file of each component that is not a Python package."""
    shutil.copytree(PACKAGING / "licences", folder)
    components = list(others)
    for name, licence in others.items():
        _copy(licence, folder / name / "LICENSE.txt")
    for package in packages:
        components.append(f"{package.name} {package.version}")
        if package.name.lower() not in _QT:
            _copy_from_package(package, folder / package.name)
    with (folder / "README.txt").open("a", encoding="utf-8") as readme:
        readme.writelines(f"  {each}\n" for each in sorted(set(components), key=str.lower))


def installed(name: str, site_packages: Path) -> Distribution:
    return next(iter(distributions(name=name, path=[str(site_packages)])))


def with_dependencies(name: str, site_packages: Path) -> Iterator[Distribution]:
    """A package and what it needs, as far as that is installed."""
    for package in distributions(name=name, path=[str(site_packages)]):
        yield package
        for requirement in package.requires or ():
            if not re.search(r"extra\s*==", requirement):
                yield from with_dependencies(re.split(r"[^\w.-]", requirement)[0], site_packages)


def _copy_from_package(package: Distribution, folder: Path) -> None:
    files = [
        file
        for file in package.files or ()
        if file.parts[0].endswith(".dist-info") and _LICENCE_FILE.search(str(file))
    ]
    require(files, f"{package.name} has no licence file, so it cannot be shipped.")
    for file in files:
        _copy(Path(file.locate()), folder.joinpath(*file.parts[1:]))


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source, target)
