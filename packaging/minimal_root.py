"""A throw-away minimal Debian system, for checks that must not lean on this machine."""

import os
import platform
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import system_packages
from project import require, run

# Mounts and processes end with their namespaces, so none is left when the root is deleted.
_UNSHARE = ("unshare", "--mount", "--pid", "--fork", "--kill-child")
_TRUSTED_CERTIFICATES = Path("/etc/ssl/certs/ca-certificates.crt")


@dataclass(frozen=True)
class MinimalRoot:
    folder: Path

    def shell(self, script: str, *, user: str = "root", network: bool = False) -> None:
        """Run a script in the user's home folder, and stop at its first failing command."""
        home = "/root" if user == "root" else f"/home/{user}"
        run(
            *(*_UNSHARE, f"--mount-proc={self.folder}/proc", *([] if network else ["--net"])),
            *("chroot", f"--userspec={user}:{user}", self.folder, "env", "-i", f"--chdir={home}"),
            *(f"HOME={home}", "PATH=/usr/sbin:/usr/bin", "LANG=C.UTF-8"),
            *("DEBIAN_FRONTEND=noninteractive", "PIP_CERT=/etc/host-certificates.crt"),
            # Without the exit, the last command would become process 1, where xvfb-run hangs.
            *("bash", "-euxo", "pipefail", "-c", f"{script}\nexit"),
        )

    def install(self, *packages: str) -> None:
        command = f"apt-get install -qq --no-install-recommends {' '.join(packages)} >/dev/null"
        self.shell(command, network=True)


@contextmanager
def minimal_root() -> Iterator[MinimalRoot]:
    require(os.geteuid() == 0, "This check needs root, for debootstrap and chroot.")
    release = platform.freedesktop_os_release()
    require(release["ID"] == "debian", "This check runs on Debian.")
    system_packages.install("debootstrap", "ca-certificates")
    with tempfile.TemporaryDirectory(prefix="peakshare-root-") as name:
        folder = Path(name)
        folder.chmod(0o755)
        run(*_UNSHARE, "debootstrap", "--variant=minbase", release["VERSION_CODENAME"], folder)
        # To reach the package registries as this machine does, through a proxy for example.
        shutil.copy("/etc/hosts", folder / "etc")
        shutil.copy(_TRUSTED_CERTIFICATES, folder / "etc/host-certificates.crt")
        yield MinimalRoot(folder)
