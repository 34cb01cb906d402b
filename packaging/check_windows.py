"""Install, upgrade and uninstall under Wine. Give it the installer from build_windows.py."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import system_packages
import virtual_display
from build_windows import TREE, make_installer
from project import EXAMPLE, VERSION, require, run

_UNINSTALL_KEY = r"HKCU\Software\Microsoft\Windows\CurrentVersion\Uninstall\Peakshare"
_PATH_VALUE = (r"HKCU\Environment", "/v", "Path")
# Longer than an NSIS string, and with a variable that must stay unexpanded.
_PATH = ";".join(rf"%USERPROFILE%\tools\number {n}" for n in range(60))


class Wine:
    """A new Windows user's account, in a Wine prefix."""

    def __init__(self, prefix: Path) -> None:
        self.env = {**os.environ, "WINEPREFIX": str(prefix), "WINEDEBUG": "-all"}
        # No offer to download Mono or Gecko, and no menu entries on this machine.
        self.env["WINEDLLOVERRIDES"] = "mscoree,mshtml,winemenubuilder.exe="
        self.run("wineboot", "--init")
        self.run("winecfg", "-v", "win10")
        _supply_random_numbers(prefix / "drive_c/windows/system32/bcryptprimitives.dll")
        (app_data,) = prefix.glob("drive_c/users/*/AppData")
        self.folder = app_data / "Local/Programs/Peakshare"
        self.library = app_data / "Roaming/Peakshare/scenarios"
        self.shortcut = app_data / "Roaming/Microsoft/Windows/Start Menu/Programs/Peakshare.lnk"

    def run(self, *command: str | Path) -> str:
        """Then wait for Wine to end: the uninstaller detaches, and PATH is read at the start."""
        done = subprocess.run(
            ["wine", *command],
            env=self.env,
            input="",  # pipes all round, as Python under Wine cannot start on a redirected file
            capture_output=True,
            errors="replace",
        )
        run("wineserver", "--wait", env=self.env)
        require(done.returncode == 0, f"{done.stdout}{done.stderr}Failed: {command}")
        return done.stdout.strip()

    def user_path(self) -> str:
        listing = self.run("reg", "query", *_PATH_VALUE)
        return listing.partition("REG_EXPAND_SZ")[2].strip()


def _supply_random_numbers(library: Path) -> None:
    """The workbook reader calls a function that Windows 10 has and Wine 8 has by another name."""
    if not library.exists():
        exports = library.with_suffix(".def")
        exports.write_text("EXPORTS\nProcessPrng = advapi32.SystemFunction036\n")
        run("ld", "-m", "i386pep", "--shared", "--entry=0", "-o", library, exports)


def main(installer: Path) -> None:
    with tempfile.TemporaryDirectory(prefix="peakshare-wine-") as name:
        wine = Wine(Path(name, "a prefix"))
        _install_earlier_version(wine, Path(name))
        wine.library.mkdir(parents=True)
        scenarios = [Path(shutil.copy(EXAMPLE, each)) for each in (wine.library, wine.folder)]
        _upgrade_while_running(wine, installer)
        _upgrade(wine, installer)
        _selftest(wine)
        _uninstall(wine)
        for scenario in scenarios:
            require(scenario.read_bytes() == EXAMPLE.read_bytes(), f"{scenario} has changed.")
    print("The Windows installer passed.")


def _install_earlier_version(wine: Wine, scratch: Path) -> None:
    tree = shutil.copytree(TREE, scratch / "earlier")
    (tree / "obsolete").touch()
    make_installer(tree, "0", scratch / "earlier.exe", compressor="zlib")
    wine.run(scratch / "earlier.exe", "/S")
    wine.run("cmd", "/c", "peakshare", "--version")
    # Only now, as Wine finds no command on a PATH this long.
    wine.run("reg", "add", *_PATH_VALUE, "/f", "/t", "REG_EXPAND_SZ", "/d", _PATH)


def _upgrade_while_running(wine: Wine, installer: Path) -> None:
    script = "import subprocess, sys; print(subprocess.call(sys.argv[1:]))"
    status = wine.run(wine.folder / "runtime/python.exe", "-c", script, f"Z:{installer}", "/S")
    require(status == "2", f"An upgrade of a running copy ended with {status}.")
    require((wine.folder / "obsolete").exists(), "A running copy was changed.")


def _upgrade(wine: Wine, installer: Path) -> None:
    wine.run(installer, "/S")
    require(not (wine.folder / "obsolete").exists(), "The upgrade left an earlier file.")
    listed = wine.run("reg", "query", _UNINSTALL_KEY, "/v", "DisplayVersion")
    require(listed.endswith(VERSION), f"The list of programs has {listed}.")
    require(b"pythonw.exe" in wine.shortcut.read_bytes(), "The shortcut would open a console.")
    before, _, added = wine.user_path().rpartition(";")
    require(before == _PATH and added.endswith(r"Peakshare\bin"), f"PATH is {before};{added}")


def _selftest(wine: Wine) -> None:
    report = wine.run(wine.folder / "bin/peakshare.exe", "selftest")
    print(report)
    require("on the windows platform" in report, "The self-test opened no window.")


def _uninstall(wine: Wine) -> None:
    wine.run(wine.folder / "uninstall.exe", "/S")
    left = [str(path.relative_to(wine.folder)) for path in wine.folder.rglob("*")]
    require(left == [EXAMPLE.name], f"Only the user's file should be left, not {left}.")
    require(not wine.shortcut.exists(), "The shortcut is left.")
    require(wine.user_path() == _PATH, "PATH is not as it was.")
    require(
        "Peakshare" not in wine.run("reg", "query", "HKCU", "/s"), "The registry has leftovers."
    )


if __name__ == "__main__":
    require(len(sys.argv) == 2, __doc__)
    system_packages.install("binutils", "fonts-liberation", "nsis", "wine", "wine64")
    virtual_display.enter()
    main(Path(sys.argv[1]).resolve())
