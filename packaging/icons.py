"""Render resources/icon.svg into a folder as peakshare.ico and peakshare.icns. Needs Qt."""

import struct
import sys
from pathlib import Path

from PySide6.QtCore import QBuffer, QSize
from PySide6.QtGui import QImageReader, QImageWriter

from project import ICON

_WINDOWS_SIZES = (16, 24, 32, 48, 64, 256)
_MACOS_SIZES = {b"ic07": 128, b"ic08": 256, b"ic09": 512, b"ic10": 1024}


def _png(size: int) -> bytes:
    reader = QImageReader(str(ICON))
    reader.setScaledSize(QSize(size, size))
    buffer = QBuffer()
    writer = QImageWriter(buffer, b"png")
    if not writer.write(reader.read()):
        sys.exit(f"{ICON}: {reader.errorString()}")
    return bytes(buffer.data().data())


def _ico() -> bytes:
    """Qt's own writers hold one size only, and both formats are just lists of PNGs."""
    images = {size: _png(size) for size in _WINDOWS_SIZES}
    header = struct.pack("<3H", 0, 1, len(images))
    offset = len(header) + 16 * len(images)
    for size, image in images.items():
        header += struct.pack("<4B2H2I", size % 256, size % 256, 0, 0, 1, 32, len(image), offset)
        offset += len(image)
    return header + b"".join(images.values())


def _icns() -> bytes:
    def block(kind: bytes, content: bytes) -> bytes:
        return kind + struct.pack(">I", 8 + len(content)) + content

    return block(b"icns", b"".join(block(kind, _png(size)) for kind, size in _MACOS_SIZES.items()))


if __name__ == "__main__":
    Path(sys.argv[1], "peakshare.ico").write_bytes(_ico())
    Path(sys.argv[1], "peakshare.icns").write_bytes(_icns())
