"""The embeddable CPython that the Windows installer carries."""

import shutil
import subprocess
import sys
import tempfile
import venv
from os import environ
from pathlib import Path

from environments import INSTALLERS
from project import LOCKS, require

NAME = f"python{sys.version_info.major}{sys.version_info.minor}"
_UNUSED = ("libcrypto*", "libssl*", "_ssl.pyd", "_hashlib.pyd", "*sqlite3*", "_msi.pyd", "*.cat")


def unpack(archive: Path, runtime: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        shutil.unpack_archive(archive, folder, "zip")
        # The same version, because this Python compiles the bytecode.
        libraries = list(Path(folder).rglob(f"{NAME}.dll"))
        require(libraries, f"{archive} has no {NAME}.dll. Build with the Python that it holds.")
        shutil.copytree(libraries[0].parent, runtime, ignore=shutil.ignore_patterns(*_UNUSED))
    (runtime / f"{NAME}._pth").write_text(f"{NAME}.zip\n.\nLib\\site-packages\n")


def fetch_for_testing(work: Path) -> Path:
    """A third party's copy, for where python.org is out of reach. Not for a release.

    pip checks the hash and unpacks it. Its setup.py must not run, so pip gets an environment
    without setuptools, where it fails just before that step and leaves the files behind.
    """
    with tempfile.TemporaryDirectory() as folder:
        bare = Path(folder, "bare")
        venv.create(bare, symlinks=True)
        command: list[str | Path] = [INSTALLERS.python, "-m", "pip", "--python", bare, "download"]
        command += ["--no-deps", "--no-clean", "--use-pep517", "--no-build-isolation"]
        command += ["--require-hashes", "-r", LOCKS / "test-python.txt"]
        attempt = subprocess.run(
            command, cwd=folder, env={**environ, "TMPDIR": folder}, capture_output=True, text=True
        )
        archives = list(Path(folder).glob("pip-*/**/data.zip"))
        require(archives, attempt.stderr)
        return Path(shutil.copy(archives[0], work))
