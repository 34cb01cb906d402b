"""Load the compiled loops. ctypes releases the GIL for the length of each call."""

import ctypes
import sys
from functools import cache

from peakshare.solver.common.errors import InstallationError
from peakshare.solver.compiled import recipe

_CURE = (
    "In a checkout, run `python3 packaging/bootstrap.py run --version`, which builds them. "
    "Otherwise, install Peakshare again."
)


@cache
def library() -> ctypes.CDLL:
    path = recipe.FOLDER / recipe.library_name(sys.platform)
    if not recipe.is_current(path):
        state = "were built from other source" if path.exists() else "are missing"
        raise InstallationError(f"Peakshare's compiled loops {state} ({path}). {_CURE}")
    try:
        return ctypes.CDLL(str(path))
    except OSError as error:
        raise InstallationError(
            f"Peakshare's compiled loops cannot be loaded ({error}). Delete {path}. {_CURE}"
        ) from error
