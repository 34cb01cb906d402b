"""What every packaging script needs: the checkout's folders, its metadata and a way to run."""

import shlex
import shutil
import subprocess
import sys
import tomllib
from collections.abc import Mapping
from pathlib import Path

PACKAGING = Path(__file__).resolve().parent
ROOT = PACKAGING.parent
LOCKS = PACKAGING / "locks"
BUILD = ROOT / "build"
DIST = ROOT / "dist"
ICON = ROOT / "resources" / "icon.svg"
EXAMPLE = ROOT / "resources" / "examples" / "01-published-example.toml"

PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
VERSION: str = PYPROJECT["project"]["version"]
DESCRIPTION: str = PYPROJECT["project"]["description"]
AUTHORS = "The Peakshare authors"


def run(
    *command: str | Path, cwd: Path | None = None, env: Mapping[str, str] | None = None
) -> None:
    """Run a step, or stop. It prints to stderr, which leaves stdout to the product."""
    status = subprocess.call(command, cwd=cwd, env=env, stdout=sys.stderr)
    require(status == 0, f"Failed with status {status}: {shlex.join(map(str, command))}")


def output(
    *command: str | Path, cwd: Path | None = None, env: Mapping[str, str] | None = None
) -> str:
    return subprocess.check_output(command, cwd=cwd, env=env, text=True, errors="replace").strip()


def require(condition: object, complaint: str) -> None:
    if not condition:
        sys.exit(complaint)


def empty_folder(folder: Path) -> Path:
    if folder.exists():
        shutil.rmtree(folder)
    folder.mkdir(parents=True)
    return folder


def announce(download: Path) -> None:
    print(f"{download.relative_to(ROOT)}: {download.stat().st_size / 1e6:.1f} MB")
