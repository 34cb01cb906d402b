"""Run the README's two commands in a fresh clone of HEAD, on a minimal Debian.

Arguments go to pytest.
"""

import shlex
import sys

import virtual_display
from minimal_root import minimal_root
from project import ROOT, run

_PREREQUISITES = ("git", "python3", "python3-venv")
_BOOTSTRAP = "cd peakshare; python3 packaging/bootstrap.py"


def main() -> None:
    with minimal_root() as root:
        root.install(*_PREREQUISITES)
        run("git", "bundle", "create", "--quiet", root.folder / "root/origin", "HEAD", cwd=ROOT)
        root.shell("git clone --quiet origin peakshare")
        root.shell(f"{_BOOTSTRAP} run selftest", network=True)
        root.shell(f"{_BOOTSTRAP} test {shlex.join(sys.argv[1:])}")
        root.install(*virtual_display.PACKAGES)  # last, as it stands in for the user's desktop
        root.shell(f"xvfb-run sh -c '{_BOOTSTRAP} run selftest'")
    print("The README's commands passed.")


if __name__ == "__main__":
    main()
