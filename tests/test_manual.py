"""The manual's snippets run as written, and its links and names are real."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from typer.main import get_command

from dircomm.cli.app import app

ROOT = Path(__file__).parent.parent
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("storage/*.md")])


def blocks(page):
    """A `python` or `bash` block is runnable; a `py` or `sh` block needs a server or data."""
    return re.findall(r"^```(python|bash)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name)
def test_snippets_run_in_an_empty_folder(page, tmp_path):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for language, command in (("bash", ["bash", "-e"]), ("python", [sys.executable])):
        if code := "\n".join(code for kind, code in blocks(page) if kind == language):
            script = tmp_path / "snippets"
            script.write_text(code, "utf-8")
            options = {"cwd": tmp_path, "env": {**os.environ, "PATH": path}, "text": True}
            done = subprocess.run([*command, script], capture_output=True, **options)
            assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text("utf-8").lower(), re.M)
            assert anchor in {re.sub(r"[^\w -]", "", t).replace(" ", "-") for t in titles}


def test_the_reference_names_every_command_and_option():
    text = (ROOT / "docs" / "reference.md").read_text("utf-8")
    commands = dict(get_command(app).commands)
    commands |= commands.pop("generate").commands
    for name, command in commands.items():
        options = [option for p in command.params for option in p.opts if option.startswith("--")]
        assert [word for word in (name, *options) if not re.search(rf"{word}\b", text)] == []
