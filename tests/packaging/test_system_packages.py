"""Installing system packages, against stand-ins for Debian's tools."""

import os
import shutil
import sys

import pytest

from system_packages import try_to_install

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the stand-ins are shell scripts")

LISTING = "installed libglib2.0-0t64 libglib2.0-0 (= 2.80), other\nconfig-files libegl1 "


@pytest.fixture
def apt_calls(tmp_path, monkeypatch):
    calls = tmp_path / "calls"
    calls.touch()
    for name, script in {
        "dpkg-query": f"echo '{LISTING}'",
        "apt-get": f"echo \"$@\" >>'{calls}'",
    }.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    (tmp_path / "sh").symlink_to(shutil.which("sh"))
    monkeypatch.setenv("PATH", str(tmp_path))
    return calls


def test_root_installs_only_what_is_missing(apt_calls, monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    assert try_to_install("libglib2.0-0")
    assert apt_calls.read_text() == ""
    assert try_to_install("libglib2.0-0", "libegl1")
    assert apt_calls.read_text() == "update\ninstall -y --no-install-recommends libegl1\n"


def test_a_user_without_sudo_is_given_the_command(apt_calls, monkeypatch, capfd):
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    assert not try_to_install("libegl1")
    assert "apt-get install -y --no-install-recommends libegl1" in capfd.readouterr().err
    assert apt_calls.read_text() == ""
