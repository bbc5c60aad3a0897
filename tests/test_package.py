import ast
import doctest
import importlib
import json
import pickle
import pkgutil
import re
import subprocess
import sys
from collections import Counter
from dataclasses import FrozenInstanceError
from pathlib import Path

import pytest

import censtat
from results import RESULTS

PACKAGE = Path(censtat.__file__).parent
METHODS = {"tolerance", "charts", "experiments", "bins"}
BASE = {"errors", "_core", "support", "data"}
MAY_IMPORT = {
    "errors": {"support"},
    "support": {"errors", "_core"},
    "data": BASE,
    "files": BASE,
    "datasets": BASE | {"files"},
    "reference": {"support", "data"},
    "likelihood": BASE,
    **dict.fromkeys(METHODS, BASE | {"likelihood"}),
    "present": BASE | {"likelihood"} | METHODS,
    "cli": BASE | {"files", "likelihood", "present", "datasets", "censtat"} | METHODS,
}
HAND_OFFS = {
    ("support/result.py", "present"),
    ("support/table.py", "data"),  # for its annotation
    ("support/table.py", "files"),
    ("cli/demo.py", "reference"),
}


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from ([*name.split("."), name][1] for name in names if name.startswith("censtat"))


def test_imports_run_one_way():
    wrong = []
    for path in PACKAGE.rglob("*.py"):
        name = path.relative_to(PACKAGE).as_posix()
        part = name.split("/")[0].removesuffix(".py")
        if not part.startswith("__"):
            imports = set(imported_parts(path)) - {part} - MAY_IMPORT[part]
            wrong += [(name, other) for other in imports if (name, other) not in HAND_OFFS]
    assert not wrong


def test_import_leaves_the_heavy_libraries_alone():
    code = "import sys, censtat; censtat.basis([1, 2, 4]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "matplotlib", "click", "tqdm", "openpyxl"} & set(loaded)


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name
        for path in PACKAGE.rglob("*.py")
        if path.parent.name != "reference"
        for node in ast.parse(path.read_text(encoding="utf-8")).body
        if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_the_packages_stub_lists_its_exports():
    stub = ast.parse((PACKAGE / "__init__.pyi").read_text(encoding="utf-8"))
    listed = {
        alias.name for node in stub.body if isinstance(node, ast.ImportFrom) for alias in node.names
    }
    assert listed == {*censtat.__all__, "datasets", "reference"}
    assert all(getattr(censtat, name) for name in listed)


def test_a_docstrings_parameters_are_those_of_its_function():
    checked = 0
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            text = ast.get_docstring(node) if isinstance(node, ast.FunctionDef) else None
            if section := re.search(r"Parameters\n-+\n(.*?)(\n\n\w+\n-|\Z)", text or "", re.S):
                heads = " ".join(re.findall(r"^\S[^:\n]*", section[1], re.M))
                taken = {each.arg for each in ast.walk(node.args) if isinstance(each, ast.arg)}
                assert set(re.findall(r"\w+", heads)) == taken - {"self", "cls"}, node.name
                checked += 1
    assert checked > 50


def test_docstring_examples():
    tried = 0
    for found in pkgutil.walk_packages([str(PACKAGE)], "censtat."):
        if not found.name.endswith("__main__"):
            module = importlib.import_module(found.name)
            outcome = doctest.testmod(module, extraglobs={"censtat": censtat})
            assert not outcome.failed, found.name
            tried += outcome.attempted
    assert tried > 30


@pytest.mark.parametrize("name", RESULTS)
def test_every_result_prints_serialises_and_pickles(name):
    found = RESULTS[name]()
    plain = found.to_dict()
    assert json.loads(json.dumps(plain, allow_nan=False)) == plain
    assert pickle.loads(pickle.dumps(found)).to_dict() == plain
    assert 1 < len(repr(found).splitlines()) < 70
    assert found._repr_html_().startswith("<h3>")
    if not isinstance(found, censtat.Table):
        assert all(hasattr(found, key) for key in plain)
        with pytest.raises(FrozenInstanceError):
            setattr(found, next(iter(plain)), 0)
