"""The docs' examples run and print what they say, and the docs keep up with the code."""

import itertools
import os
import re
import subprocess
import sys

import pytest
from msgspec import Struct, structs

from monitor.config import settings
from tests.support import ROOT, SCRIPTS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples():
    """Each block that is followed by its output, with the files that its page has shown so far."""
    for page in PAGES:
        blocks, files = re.findall(r"```(\w+)\n(.*?)```", page.read_text("utf-8"), re.DOTALL), {}
        for number, ((language, code), (after, output)) in enumerate(itertools.pairwise(blocks)):
            if name := re.match(r"# (\w+\.\w+)\n", code):
                files[name[1]] = code
            elif after == "text":
                yield pytest.param(dict(files), language, code, output, id=f"{page.stem}-{number}")


@pytest.mark.parametrize(("files", "language", "code", "output"), list(examples()))
def test_an_example_prints_what_the_page_says(tmp_path, files, language, code, output):
    for name, text in files.items():
        (tmp_path / name).write_text(text, "utf-8")
    command = [sys.executable, "-c", code] if language == "python" else ["sh", "-ec", code]
    env = os.environ | {"PATH": f"{SCRIPTS}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert done.stdout == output, done.stderr


def test_every_setting_is_documented():
    page = (ROOT / "docs" / "configuration.md").read_text("utf-8")
    tables = [each for each in vars(settings).values() if isinstance(each, type(Struct))]
    for field in itertools.chain.from_iterable(map(structs.fields, tables)):
        assert re.search(rf"`\[?{field.name}\b", page), field.name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
