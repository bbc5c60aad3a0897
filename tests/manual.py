"""Runs the code blocks of the README and docs. ``python tests/manual.py`` redraws their pictures.

A ``pycon`` block is a doctest, and a page's blocks share their names. A ``console`` block holds
commands after "$ ", each followed by what it prints, where "..." stands for anything. An ``sh``
block sets up or checks the project, so it is only held against the Makefile.
"""

import doctest
import os
import re
import shutil
import subprocess
import sysconfig
import tempfile
import warnings
from contextlib import chdir
from pathlib import Path

import censtat

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The manual's commands are written for a POSIX shell. On Windows, Git brings one.
SHELL = shutil.which("sh")
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_console(block):
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    for step in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
        command, _, expected = step.partition("\n")
        done = subprocess.run(
            [SHELL, "-c", command],
            capture_output=True,
            encoding="utf-8",
            env=os.environ | {"PATH": path, "PYTHONIOENCODING": "utf-8"},
        )
        assert done.returncode in (0, 3), f"{command}\n{done.stderr}"
        matches = doctest.OutputChecker().check_output(expected or "...", done.stdout, FLAGS)
        assert matches, f"{command}\n{done.stdout}"


def run_page(page, folder):
    names, text = {}, page.read_text(encoding="utf-8")
    for kind, block in re.findall(r"^```(\w*)\n(.*?)^```", text, flags=re.MULTILINE | re.DOTALL):
        with chdir(folder), warnings.catch_warnings():
            warnings.simplefilter("ignore", censtat.CenstatWarning)
            if kind == "pycon":
                test = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
                assert (
                    not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
                )
                names = test.globs
            elif kind == "console":
                run_console(block)
            else:
                assert kind == "sh", f"{page.name} has a block that isn't run"
                for target in re.findall(r"^make (\S+)", block, flags=re.MULTILINE):
                    assert f"\n{target}:" in (ROOT / "Makefile").read_text(encoding="utf-8")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for page in (ROOT / "README.md", ROOT / "docs" / "life.md"):
            run_page(page, folder)
        for picture in Path(folder).glob("*.png"):
            shutil.copy(picture, ROOT / "docs" / "images")
