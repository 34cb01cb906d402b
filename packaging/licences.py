"""Gather the licence of everything that an installer ships into one folder."""

import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from importlib.metadata import Distribution, distributions
from pathlib import Path, PurePath

from environments import INSTALLERS, WINDOWS_LOCK
from project import PACKAGING, require
from pruning import is_shipped

#: The notices of code inside the wheels. Each file starts with the versions that it covers.
BUNDLED = PACKAGING / "licences" / "bundled"
COVERS = "Covers: "
LICENCE_FILE = re.compile(r"licen[cs]e|copying|notice", re.IGNORECASE)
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
        if package.name != "peakshare":  # whose compiled code is its own
            _require_bundled_notices(package)
        components.append(f"{package.name} {package.version}")
        if package.name.lower() not in _QT:
            _copy_from_package(package, folder / package.name)
    with (folder / "README.txt").open("a", encoding="utf-8") as readme:
        readme.writelines(f"  {each}\n" for each in sorted(set(components), key=str.lower))


def locked_versions(lock: Path) -> dict[str, set[str]]:
    return _by_name(re.findall(r"^(\S+)==(\S+)", lock.read_text(), re.MULTILINE))


def shipped_versions(name: str) -> list[str]:
    locks = (INSTALLERS.lock, WINDOWS_LOCK)
    return sorted({version for lock in locks for version in locked_versions(lock).get(name, ())})


def covered_versions() -> dict[str, set[str]]:
    text = "".join(path.read_text(encoding="utf-8") for path in BUNDLED.glob("*.txt"))
    return _by_name(re.findall(rf"^{COVERS}(\S+) (\S+)$", text, re.MULTILINE))


def _by_name(pins: Iterable[tuple[str, str]]) -> dict[str, set[str]]:
    versions: dict[str, set[str]] = {}
    for name, version in pins:
        versions.setdefault(name, set()).add(version)
    return versions


def _require_bundled_notices(package: Distribution) -> None:
    """Compiled code usually holds other people's, whose notices its wheel may lack."""
    if any(file.suffix in (".dll", ".dylib", ".pyd", ".so") for file in package.files or ()):
        covered = covered_versions().get(package.name.lower().replace("_", "-"), ())
        require(
            package.version in covered,
            f"{package.name} {package.version} has compiled code that {BUNDLED} does not cover. "
            "Run packaging/refresh_notices.py, after adding the package there if it is new.",
        )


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
    files = [file for file in package.files or () if _is_licence(file)]
    require(files, f"{package.name} has no licence file, so it cannot be shipped.")
    for file in files:
        _copy(Path(file.locate()), folder.joinpath(*file.parts[1:]))


def _is_licence(file: PurePath) -> bool:
    if file.parts[0].endswith(".dist-info"):
        return bool(LICENCE_FILE.search(str(file)))
    # Beside the data or code that it applies to, as with pyqtgraph's colour maps.
    return bool(LICENCE_FILE.search(file.name)) and file.suffix != ".py" and is_shipped(file)


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source, target)
