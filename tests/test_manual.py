import re
import subprocess
import sys

import pytest

import censtat
from manual import PAGES, ROOT, SHELL, run_page

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@each_page
@pytest.mark.skipif(not SHELL, reason="the manual's commands need a POSIX shell")
def test_code_blocks(page, tmp_path):
    run_page(page, tmp_path)


@each_page
def test_links(page):
    for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


def test_the_papers_figures_are_redrawn(tmp_path):
    script = ROOT / "scripts" / "steiner_mackay_figures.py"
    subprocess.run([sys.executable, script, tmp_path / "figures.svg", "2000"], check=True)
    assert (
        len(
            set(
                re.findall(r"Figure (\w+):", (tmp_path / "figures.svg").read_text(encoding="utf-8"))
            )
        )
        == 9
    )


def test_the_reference_lists_every_public_name():
    listed = re.findall(
        r"^::: censtat\.(\w+)", (ROOT / "docs" / "api.md").read_text(encoding="utf-8"), re.MULTILINE
    )
    assert set(listed) == {*censtat.__all__, "datasets"}
