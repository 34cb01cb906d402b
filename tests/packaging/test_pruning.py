import re
from pathlib import PurePath

import pytest

from project import ROOT
from pruning import QT_MODULES, is_shipped


def test_every_qt_module_that_the_product_imports_ships():
    source = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("ui/**/*.py"))
    assert set(re.findall(r"PySide6\.Qt(\w+)", source)) <= set(QT_MODULES)


@pytest.mark.parametrize(
    "path",
    [
        "PySide6/__init__.py",
        "PySide6/Qt6Core.dll",
        "PySide6/QtSvg.pyd",
        "PySide6/msvcp140_1.dll",
        "PySide6/plugins/platforms/qwindows.dll",
        "PySide6/Qt/lib/libicudata.so.73",
        "PySide6/Qt/lib/QtGui.framework/Versions/A/Resources/Info.plist",
        "PySide6/Qt/plugins/platforms/libqcocoa.dylib",
        "PySide6/libpyside6.abi3.6.12.dylib",
        "libQt6Widgets.so.6",
        "pyqtgraph/Qt/QtCore/__init__.py",
    ],
)
def test_needed_files_stay(path):
    assert is_shipped(PurePath(path))


@pytest.mark.parametrize(
    "path",
    [
        "PySide6/plugins/platforminputcontexts/qtvirtualkeyboardplugin.dll",
        "PySide6/Qt6QuickTimeline.dll",
        "PySide6/Qt/lib/libQt6Lottie.so.6",
        "PySide6/Qt/lib/QtVirtualKeyboard.framework/Versions/A/QtVirtualKeyboard",
        "PySide6/designer.exe",
        "libQt6WaylandCompositor.so.6",
    ],
)
def test_gpl_only_parts_go(path):
    assert not is_shipped(PurePath(path))
