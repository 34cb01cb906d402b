"""Virtual environments that hold exactly the versions in one of the lock files."""

import hashlib
import subprocess
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import compiler
from project import BUILD, LOCKS, PACKAGING, ROOT, output, require, run


@dataclass(frozen=True)
class Environment:
    folder: Path
    lock: Path
    editable: bool

    @property
    def python(self) -> Path:
        return self.folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")

    @property
    def site_packages(self) -> Path:
        return Path(
            output(self.python, "-c", "import sysconfig as s; print(s.get_path('purelib'))")
        )

    def pip(self, *arguments: str | Path, env: Mapping[str, str] | None = None) -> None:
        run(self.python, "-m", "pip", "--quiet", "--disable-pip-version-check", *arguments, env=env)

    def prepare(self) -> None:
        """Bring it up to date, with the checkout's compiled loops if it runs the checkout."""
        self._install()
        if self.editable and not compiler.RECIPE.is_current(compiler.IN_CHECKOUT):
            print("Compiling solver/compiled ...", file=sys.stderr)
            self.provide_compiler(compiler.own_platform())
            run(self.python, PACKAGING / "compiler.py")

    def provide_compiler(self, target: str) -> None:
        """What pip would fetch for an isolated build, but checked against a lock."""
        if compiler.needs_zig(target):
            self._install_lock(COMPILER_LOCK)

    def _install_lock(self, lock: Path) -> None:
        self.pip("install", "--require-hashes", "--only-binary=:all:", "-r", lock)

    def _install(self) -> None:
        """Create or update it, unless nothing that it was made from has changed."""
        stamp = self.folder / "made-from.sha256"
        inputs = self.lock.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)
        digest = hashlib.sha256(inputs).hexdigest()
        if self.python.exists() and stamp.exists() and stamp.read_text() == digest:
            return
        print(f"Installing {self.lock.name} into {self.folder} ...", file=sys.stderr)
        if not self._has_pip():
            status = subprocess.call([sys.executable, "-m", "venv", "--clear", self.folder])
            require(status == 0, "Python's venv is needed. On Debian, install python3-venv.")
        self._install_lock(self.lock)
        if self.editable:
            self.provide_compiler(compiler.own_platform())
            self.pip("install", "--no-deps", "--no-build-isolation", "--editable", ROOT)
        stamp.write_text(digest)

    def _has_pip(self) -> bool:
        probe = [str(self.python), "-m", "pip", "--version"]
        return self.python.exists() and subprocess.run(probe, capture_output=True).returncode == 0


DEVELOPMENT = Environment(ROOT / ".venv", LOCKS / "development.txt", editable=True)
OLDEST = Environment(BUILD / "venv-oldest", LOCKS / "oldest.txt", editable=True)
INSTALLERS = Environment(BUILD / "venv-installers", LOCKS / "installers.txt", editable=False)
WINDOWS_LOCK = LOCKS / "windows.txt"
COMPILER_LOCK = LOCKS / "compiler.txt"
