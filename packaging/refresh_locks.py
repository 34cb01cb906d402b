"""Rewrite the lock files from pyproject.toml. Needs uv; arguments go to `uv pip compile`."""

import shutil
import sys
import tempfile
from pathlib import Path

from environments import COMPILER_LOCK, DEVELOPMENT, INSTALLERS, OLDEST, WINDOWS_LOCK
from project import PYPROJECT, require, run


def main() -> None:
    require(shutil.which("uv"), "uv is needed: pip install uv")
    runtime = PYPROJECT["project"]["dependencies"]
    buildable = runtime + PYPROJECT["build-system"]["requires"]
    extras = PYPROJECT["project"]["optional-dependencies"]
    _compile(DEVELOPMENT.lock, buildable + extras["test"] + extras["lint"])
    _compile(INSTALLERS.lock, buildable + extras["installers"], "-c", DEVELOPMENT.lock)
    _compile(WINDOWS_LOCK, runtime, "--resolution=lowest-direct")
    _compile(OLDEST.lock, buildable + extras["test"], "-c", WINDOWS_LOCK)
    _compile(COMPILER_LOCK, extras["compiler"])


def _compile(lock: Path, requirements: list[str], *options: str | Path) -> None:
    python = PYPROJECT["project"]["requires-python"].removeprefix(">=")
    with tempfile.TemporaryDirectory() as folder:
        wanted = Path(folder, "wanted.in")
        wanted.write_text("\n".join(requirements))
        run(
            *("uv", "pip", "compile", wanted, "--output-file", lock, "--quiet"),
            *("--universal", f"--python-version={python}", "--generate-hashes"),
            *("--no-header", "--no-annotate"),  # both would record this machine's paths
            *options,
            *sys.argv[1:],
        )


if __name__ == "__main__":
    main()
