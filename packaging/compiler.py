"""Compile the C in solver/compiled/, with the system's compiler or else with Zig's.

usage: python packaging/compiler.py    builds the library in the checkout
"""

import os
import platform
import runpy
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

from project import ROOT, require, run

RECIPE = SimpleNamespace(**runpy.run_path(str(ROOT / "solver" / "compiled" / "recipe.py")))
IN_CHECKOUT: Path = RECIPE.FOLDER / RECIPE.library_name(sys.platform)
#: Set this variable to `WINDOWS` to build a wheel for Windows on another system.
TARGET_VARIABLE = "PEAKSHARE_BUILD_FOR"
WINDOWS = "win_amd64"

_OLDEST_MACOS = "11.0"
# By the Python that will load the library, which on Windows may be emulated.
_ZIG_TARGETS = {WINDOWS: "x86_64-windows-gnu", "win_arm64": "aarch64-windows-gnu"}
_PROBE = "#include <math.h>\n#include <stdlib.h>\nvoid *probe(void) { return malloc(1); }\n"


def own_platform() -> str:
    """This system, as a wheel's tag names it."""
    if sys.platform == "darwin":  # Python may be universal, but the library is not
        return f"macosx_{_OLDEST_MACOS.replace('.', '_')}_{platform.machine()}"
    return sysconfig.get_platform().replace("-", "_").replace(".", "_")


def needs_zig(target: str) -> bool:
    return target != own_platform() or not _system_compiler()


def build(folder: Path, target: str) -> None:
    """Put the library for the platform `target` in a folder."""
    require(target in (own_platform(), WINDOWS), f"{TARGET_VARIABLE} can only be {WINDOWS}.")
    name = RECIPE.library_name("win32" if target == WINDOWS else sys.platform)
    compiler = _zig(target) if needs_zig(target) else _system_compiler()
    sources = [path for path in RECIPE.sources() if path.suffix == ".c"]
    flags = [*RECIPE.FLAGS, f"-DSTAMP={RECIPE.stamp()}"]
    if target.startswith("macosx"):
        flags.append(f"-mmacosx-version-min={_OLDEST_MACOS}")
    # Moved into place, since to write over a library crashes any process that has it loaded.
    with tempfile.TemporaryDirectory(dir=folder, prefix=".") as scratch:
        run(*compiler, *flags, *sources, "-o", Path(scratch, name))
        Path(scratch, name).replace(folder / name)


def _zig(target: str) -> list[str]:
    require(find_spec("ziglang"), "A C compiler is needed. Install one, or: pip install ziglang")
    # Zig would otherwise use all that this processor can do, and keep this machine's paths.
    command = [sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline", "-s"]
    return [*command, "-target", _ZIG_TARGETS[target]] if target in _ZIG_TARGETS else command


@cache
def _system_compiler() -> list[str]:
    """The first that works, or nothing. One may be present without its headers, or be a stub."""
    chosen = shlex.split(os.environ.get("CC", ""), posix=sys.platform != "win32")
    for command in (chosen, ["cc"], ["gcc"], ["clang"]):
        if command and shutil.which(command[0]):
            with tempfile.TemporaryDirectory() as folder:
                Path(folder, "probe.c").write_text(_PROBE)
                probe = [*command, *RECIPE.FLAGS, "probe.c", "-o", "probe.out"]
                if subprocess.run(probe, cwd=folder, capture_output=True).returncode == 0:
                    return command
    return []


if __name__ == "__main__":
    build(IN_CHECKOUT.parent, own_platform())
