"""Build the Windows installer into dist/. Runs on Debian or Ubuntu, with Python 3.11."""

import argparse
import compileall
import io
import shutil
import zipfile
from importlib.metadata import distributions
from pathlib import Path, PureWindowsPath
from py_compile import PycInvalidationMode

import compiler
import embedded_python
import ingredients
import system_packages
from environments import INSTALLERS, WINDOWS_LOCK
from licences import installed, write_licences
from project import (
    AUTHORS,
    BUILD,
    DIST,
    PACKAGING,
    PYPROJECT,
    VERSION,
    announce,
    empty_folder,
    require,
    run,
)
from pruning import is_shipped

WORK = BUILD / "windows"
TREE = WORK / "tree"
_RUNTIME = TREE / "runtime"
_SITE_PACKAGES = _RUNTIME / "Lib" / "site-packages"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "python_zip",
        nargs="?",
        type=Path,
        help="python.org's embeddable zip for amd64; without it, the result is a test build",
    )
    python_zip = parser.parse_args().python_zip
    system_packages.install("nsis")
    wheel = ingredients.prepare(empty_folder(WORK), compiler.WINDOWS)
    embedded_python.unpack(python_zip or embedded_python.fetch_for_testing(WORK), _RUNTIME)
    _install_packages(wheel)
    _add_licences()
    _prune()
    _compile_bytecode()
    _add_command()
    shutil.copy(WORK / "peakshare.ico", TREE)
    shutil.copy(PACKAGING / "windows" / "user_path.py", _RUNTIME)
    installer = DIST / f"peakshare-{VERSION}-windows-x64{'' if python_zip else '-test'}.exe"
    DIST.mkdir(exist_ok=True)
    make_installer(TREE, VERSION, installer)
    announce(installer)


def _install_packages(wheel: Path) -> None:
    options = ("--no-deps", "--no-compile", "--only-binary=:all:", "--platform=win_amd64")
    for source in (wheel, f"--requirement={WINDOWS_LOCK}"):  # pip cannot mix hashed and unhashed
        INSTALLERS.pip("install", *options, "--target", _SITE_PACKAGES, source)
        shutil.rmtree(_SITE_PACKAGES / "bin")


def _add_licences() -> None:
    packages = [
        *distributions(path=[str(_SITE_PACKAGES)]),
        installed("distlib", INSTALLERS.site_packages),
    ]
    zig = INSTALLERS.site_packages / "ziglang"
    others = {
        "Python": _RUNTIME / "LICENSE.txt",
        "NSIS": Path("/usr/share/doc/nsis/copyright"),
        # Their start-up and support code is linked into the compiled loops.
        "Zig": zig / "LICENSE",
        "MinGW-w64": zig / "lib" / "libc" / "mingw" / "COPYING",
    }
    write_licences(TREE / "licences", packages, others)


def _prune() -> None:
    for path in sorted(_SITE_PACKAGES.rglob("*"), reverse=True):  # each folder after its content
        if path.is_dir():
            if not any(path.iterdir()):
                path.rmdir()
        elif not is_shipped(path.relative_to(_SITE_PACKAGES)):
            path.unlink()


def _compile_bytecode() -> None:
    """Now, so that the first start is quick and the uninstaller knows every file."""
    mode = PycInvalidationMode.CHECKED_HASH  # time stamps do not survive installation exactly
    done = compileall.compile_dir(_SITE_PACKAGES, quiet=1, invalidation_mode=mode, stripdir=TREE)
    require(done, "A module does not compile.")


def _add_command() -> None:
    """The kind of launcher that pip makes, but finding Python by a relative path."""
    module, function = PYPROJECT["project"]["scripts"]["peakshare"].split(":")
    script = io.BytesIO()
    with zipfile.ZipFile(script, "w") as archive:
        archive.writestr("__main__.py", f"import sys, {module}\nsys.exit({module}.{function}())\n")
    launcher = (INSTALLERS.site_packages / "distlib" / "t64.exe").read_bytes()
    shebang = b"#!<launcher_dir>\\..\\runtime\\python.exe\r\n"
    command = empty_folder(TREE / "bin") / "peakshare.exe"
    command.write_bytes(launcher + shebang + script.getvalue())


def make_installer(tree: Path, version: str, installer: Path, compressor: str = "lzma") -> None:
    paths = sorted(tree.rglob("*"), reverse=True)
    removals = tree.with_suffix(".nsh")
    with removals.open("w", encoding="utf-8") as script:
        for path in paths:
            verb = "RMDir" if path.is_dir() else "Delete"
            print(f'{verb} "$INSTDIR\\{PureWindowsPath(path.relative_to(tree))}"', file=script)
    definitions = {
        "AUTHORS": AUTHORS,
        "COMPRESSOR": compressor,
        "INSTALLER": installer,
        "PYTHON": embedded_python.NAME,
        "REMOVALS": removals,
        "SIZE_KB": sum(path.stat().st_size for path in paths) // 1024,
        "TREE": tree,
        "VERSION": version,
    }
    defines = (f"-D{name}={value}" for name, value in definitions.items())
    run("makensis", "-V2", *defines, PACKAGING / "windows" / "installer.nsi")


if __name__ == "__main__":
    main()
