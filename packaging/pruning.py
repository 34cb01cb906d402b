"""Which parts of the dependencies ship."""

import re
from pathlib import PurePath

#: Large, and imported only on paths that Peakshare never takes.
UNUSED_PACKAGES = (
    "numpy.distutils",
    "pyqtgraph.examples",
    "pyqtgraph.opengl",
    "scipy.cluster",
    "scipy.integrate",
    "scipy.interpolate",
    "scipy.io",
    "scipy.ndimage",
    "scipy.odr",
    "scipy.signal",
    "scipy.stats",
)

# For Qt the lists say what stays, since its wheels also hold parts that are under the GPL only.
#: pyqtgraph imports the two OpenGL modules, though nothing draws with them.
QT_MODULES = ("Core", "Gui", "OpenGL", "OpenGLWidgets", "Svg", "Widgets")
_LIBRARIES = (*QT_MODULES, "DBus", "XcbQpa")
_PLUGINS = (
    "composeplatforminputcontextplugin",
    "ibusplatforminputcontextplugin",
    "qcocoa",
    "qoffscreen",
    "qsvg",
    "qsvgicon",
    "qwindows",
    "qxcb",
    "qxdgdesktopportal",
)
_QT_LIBRARY = re.compile(r"(?:lib)?Qt6?(\w+)")
_SUPPORT = re.compile(r".*\.py|(lib)?(icu\w+\.so|pyside6\.abi3|msvcp140|vcruntime140).*")


def is_shipped(path: PurePath) -> bool:
    """Whether to keep a file, given by its path in site-packages or in a frozen application."""
    if path.suffix in (".c", ".h", ".lib", ".pyc", ".pyi") or "tests" in path.parts:
        return False
    if path.name == "direct_url.json":  # holds a path on the building machine
        return False
    # PyInstaller links to each Qt library from the top folder.
    if path.parts[0] == "PySide6" or _QT_LIBRARY.match(path.parts[0]):
        return _is_needed_qt(path)
    return ".".join(path.parts[:2]) not in UNUSED_PACKAGES


def _is_needed_qt(path: PurePath) -> bool:
    if "plugins" in path.parts:
        return path.stem.removeprefix("lib") in _PLUGINS
    if {"include", "qml", "scripts"} & set(path.parts):
        return False
    for part in path.parts:  # on macOS a library is a folder
        if library := _QT_LIBRARY.match(part):
            return library[1] in _LIBRARIES
    return _SUPPORT.fullmatch(path.name) is not None
