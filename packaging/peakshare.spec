# PyInstaller's recipe for Linux and macOS. freeze.py runs it.
import sys
from pathlib import Path, PurePath

from PyInstaller.utils.hooks import collect_data_files, collect_dynamic_libs, copy_metadata

sys.path.insert(0, SPECPATH)
import pruning
from project import ROOT, VERSION

# readline is GPL. The rest is never used.
EXCLUDED = [
    "readline",
    *("_hashlib", "_ssl", "ssl", "curses", "sqlite3", "tkinter", "setuptools", "pydoc_data"),
    *pruning.UNUSED_PACKAGES,
    *("PySide6.QtNetwork", "PySide6.QtTest", "PySide6.QtUiTools"),
]
# A desktop may lack these, or name them differently. Its other libraries are used as they are,
# because its graphics drivers and fonts depend on them.
BUNDLED_SYSTEM_LIBRARIES = [
    *("libbz2*", "libffi*", "liblzma*", "libxkbcommon*"),
    *(f"libxcb-{name}.so*" for name in ("cursor", "icccm", "image", "keysyms")),
    *(f"libxcb-{name}.so*" for name in ("render-util", "util", "xkb")),
]


def shipped(files):
    return [file for file in files if pruning.is_shipped(PurePath(file[0]))]


analysis = Analysis(
    [str(ROOT / "ui" / "__main__.py")],
    binaries=collect_dynamic_libs("peakshare.solver.compiled"),
    datas=collect_data_files("peakshare.resources") + copy_metadata("peakshare"),
    hiddenimports=["tzdata", *(f"PySide6.Qt{name}" for name in pruning.QT_MODULES)],
    excludes=EXCLUDED,
    # Outside the executable, so that a user can replace all of Qt.
    module_collection_mode={"PySide6": "py", "shiboken6": "py"},
)
if sys.platform == "linux":
    analysis.exclude_system_libraries(BUNDLED_SYSTEM_LIBRARIES)

executable = EXE(
    PYZ(analysis.pure),
    analysis.scripts,
    exclude_binaries=True,
    name="peakshare",
    console=sys.platform != "darwin",
)
folder = COLLECT(executable, shipped(analysis.binaries), shipped(analysis.datas), name="peakshare")
if sys.platform == "darwin":
    BUNDLE(
        folder,
        name="Peakshare.app",
        icon=str(Path(DISTPATH, "peakshare.icns")),
        bundle_identifier="app.peakshare.Peakshare",
        version=VERSION,
    )
