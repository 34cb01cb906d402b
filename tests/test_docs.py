"""The docs' commands and examples run, and what they list is what the code has."""

import doctest
import re
import shlex
import shutil

import pytest
from generate_docs import scenario_keys

import peakshare.app
import peakshare.solver
from peakshare.app.views.catalogue import VIEWS
from peakshare.ui.cli import main
from peakshare.ui.cli.parser import COMMANDS
from support import CHECKOUT, EXAMPLES

DOCS = CHECKOUT / "docs"


def test_the_tutorial(tmp_path, monkeypatch, capsys, qapp):
    shutil.copytree(EXAMPLES, tmp_path / "resources" / "examples")
    monkeypatch.chdir(tmp_path)
    scenario = tmp_path / "office.toml"
    for kind, body in re.findall(
        r"```(\w+)\n(.*?)```", (DOCS / "tutorial.md").read_text("utf-8"), re.S
    ):
        first, *others = body.splitlines()
        if kind == "console":
            assert main(shlex.split(first)[2:]) == 0
            for printed, shown in zip(capsys.readouterr().out.splitlines(), others, strict=False):
                _assert_starts_alike(printed, shown)
        elif kind == "diff":
            assert first[1:] in scenario.read_text("utf-8")
            scenario.write_text(
                scenario.read_text("utf-8").replace(first[1:], others[0][1:]), "utf-8"
            )
        else:
            scenario.write_text(f"{scenario.read_text('utf-8')}\n{body}", "utf-8")
    assert (tmp_path / "office.pdf").read_bytes().startswith(b"%PDF")


def _assert_starts_alike(printed, shown):
    """Random streams differ between numpy versions, so figures may move a little."""
    figure = r"\d[\d,.]*"
    assert re.sub(figure, "#", printed).startswith(re.sub(figure, "#", shown))
    for found, expected in zip(
        re.findall(figure, printed), re.findall(figure, shown), strict=False
    ):
        assert float(found.replace(",", "")) == pytest.approx(
            float(expected.replace(",", "")), rel=0.05
        )


def test_the_python_example(monkeypatch):
    monkeypatch.chdir(CHECKOUT)
    failed, tried = doctest.testfile(str(DOCS / "scenario-files.md"), False, encoding="utf-8")
    assert (failed, tried > 0) == (0, True)


def test_the_key_reference_is_current():
    assert (DOCS / "scenario-keys.md").read_text("utf-8") == scenario_keys()


def test_everything_public_is_documented():
    commands, python = (
        (DOCS / f"{x}.md").read_text("utf-8") for x in ("command-line", "scenario-files")
    )
    assert [name for name in (*COMMANDS, *VIEWS) if f"`{name}" not in commands] == []
    public = (*peakshare.app.__all__, *peakshare.solver.__all__)
    assert [name for name in public if f"`{name}" not in python] == []


@pytest.mark.parametrize(
    "page", [CHECKOUT / "README.md", *sorted(DOCS.glob("*.md"))], ids=lambda x: x.name
)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in headings]
