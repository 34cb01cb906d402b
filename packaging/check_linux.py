"""Install, upgrade and remove the .deb, and run the archive, on a Debian that has no Python."""

import shutil
from pathlib import Path

import virtual_display
from build_linux import ARCHIVE, DEB
from minimal_root import MinimalRoot, minimal_root
from project import EXAMPLE, VERSION, require

_USER = "engineer"
_LIBRARY = ".local/share/Peakshare/scenarios"


def main() -> None:
    require(DEB.exists(), f"{DEB} is missing. Run build_linux.py first.")
    with minimal_root() as root:
        for source, name in {DEB: "new.deb", ARCHIVE: "new.tar.xz", EXAMPLE: "site.toml"}.items():
            Path(shutil.copy(source, root.folder / "tmp" / name)).chmod(0o644)
        root.shell(f"useradd --create-home {_USER}")
        root.shell(f"install -D /tmp/site.toml {_LIBRARY}/site.toml", user=_USER)
        _install_earlier_version(root)
        _upgrade(root)
        _remove(root)
        _run_archive(root)
        root.shell(f"cmp /tmp/site.toml {_LIBRARY}/site.toml", user=_USER)
        root.shell('test -z "$(compgen -c python)"')
    print("The .deb and the archive passed.")


def _install_earlier_version(root: MinimalRoot) -> None:
    root.shell("""
        dpkg-deb --raw-extract /tmp/new.deb old
        sed -i 's/^Version: .*/Version: 0/' old/DEBIAN/control
        touch old/opt/peakshare/obsolete
        dpkg-deb -Znone --build old /tmp/old.deb
    """)
    root.install("/tmp/old.deb")
    # Before Xvfb comes, as its libraries would hide a missing dependency.
    root.shell("""
        export LD_LIBRARY_PATH=/opt/peakshare/_internal
        find /opt/peakshare -name '*.so*' -type f -exec ldd {} + >libraries
        test -z "$(grep 'not found' libraries)"
    """)
    root.shell("peakshare selftest", user=_USER)
    root.install(*virtual_display.PACKAGES)


def _upgrade(root: MinimalRoot) -> None:
    root.shell(f"""
        dpkg --install /tmp/new.deb
        test "$(dpkg-query -Wf '${{Version}}' peakshare)" = {VERSION}
        test ! -e /opt/peakshare/obsolete
        test -f /usr/share/applications/peakshare.desktop
    """)
    root.shell(_selftest("peakshare"), user=_USER)
    root.shell(f"peakshare size {_LIBRARY}/site.toml", user=_USER)


def _remove(root: MinimalRoot) -> None:
    root.shell("""
        dpkg --purge peakshare
        test -z "$(find /etc /usr /var/lib $(ls -d /opt) -iname '*peakshare*')"
    """)


def _run_archive(root: MinimalRoot) -> None:
    root.install("xz-utils")
    script = f"""
        mkdir 'my tools'
        tar -xf /tmp/new.tar.xz -C 'my tools'
        'my tools/peakshare/add-to-menu'
        {_selftest(".local/bin/peakshare")}
        'my tools/peakshare/add-to-menu' --remove
        test -z "$(find .local -name 'peakshare*')"
    """
    root.shell(script, user=_USER)


def _selftest(command: str) -> str:
    return f"xvfb-run {command} selftest | tee log; grep -q 'on the xcb platform' log"


if __name__ == "__main__":
    main()
