"""What the library is made from. The build reads this too, so it imports nothing of Peakshare."""

import zlib
from pathlib import Path

FOLDER = Path(__file__).parent
#: A fused multiply-add rounds differently, so with it results would depend on the processor.
FLAGS = ("-std=c11", "-O2", "-ffp-contract=off", "-fvisibility=hidden", "-fPIC", "-shared")


def library_name(system: str) -> str:
    """`system` is a value of `sys.platform`."""
    return {"win32": "loops.dll", "darwin": "libloops.dylib"}.get(system, "libloops.so")


def sources() -> list[Path]:
    return sorted(FOLDER.glob("*.[ch]"))


def stamp() -> str:
    """A mark of the sources and flags, which the build writes into the library."""
    made_from = b"".join(path.read_bytes() for path in sources()) + " ".join(FLAGS).encode()
    return f"made_from_{zlib.crc32(made_from):08x}"


def is_current(library: Path) -> bool:
    """A frozen application has no sources, and so cannot fall behind them."""
    return library.is_file() and (not sources() or stamp().encode() in library.read_bytes())
