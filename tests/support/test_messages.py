import ast
import pickle
import re
from pathlib import Path

import click
import pytest

import censtat
from censtat.cli import main
from censtat.support.messages import Argument, Message, Option, Wording, joined

PACKAGE = Path(censtat.__file__).parent
FLAGS = {"sigma": "--sigma", "where": "--where", "by": "--by", "strict": "--strict"}


@pytest.mark.parametrize(
    ("part", "in_python", "in_command"),
    [
        (Option("sigma"), "sigma=", "--sigma"),
        (Option("sigma", 0), "sigma=0", "--sigma 0"),
        (Option("strict", True), "strict=True", "--strict"),
        (Option("by", ["lot", "day"]), "by=['lot', 'day']", "--by lot,day"),
        (Option("where", "test=open hole"), "where='test=open hole'", '--where "test=open hole"'),
        (Option("where", "lot!=3"), "where='lot!=3'", "--where 'lot!=3'"),
        (Option("executor"), "executor=", "executor= (in Python)"),
        (Argument("sigma"), "sigma", "--sigma"),
        (Argument("sample"), "sample", "sample"),
        (Wording("regress", command="--method regress"), "regress", "--method regress"),
        ("a cell that says sigma=", "a cell that says sigma=", "a cell that says sigma="),
    ],
)
def test_a_part_is_spelled_for_its_reader(part, in_python, in_command):
    message = Message("give ", joined(" or ", [Message(part), part]))
    assert message == f"give {in_python} or {in_python}"
    assert message.in_command(FLAGS) == f"give {in_command} or {in_command}"


def test_an_error_keeps_its_options_when_a_worker_sends_it_back():
    error = pickle.loads(pickle.dumps(censtat.InputError("give ", Option("sigma", 2))))
    assert str(error) == "give sigma=2"
    assert error.message.in_command(FLAGS) == "give --sigma 2"


def test_an_error_can_be_made_from_another():
    assert str(censtat.InputError(ValueError("no such file"))) == "no such file"


def option_names(group):
    for name in group.list_commands(None):
        command = group.get_command(None, name)
        if isinstance(command, click.Group):
            yield from option_names(command)
        yield from (own.name for own in command.params if isinstance(own, click.Option))


def texts_of_messages(node):
    """Every string but the docstrings, and those that are worded for each reader."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node
    is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    is_worded = isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Wording"
    if not (is_docstring or is_worded):
        for child in ast.iter_child_nodes(node):
            yield from texts_of_messages(child)


def test_the_library_spells_no_option_in_its_text():
    spelled_out = re.compile(rf"(?<![\w-])(--[a-z]|({'|'.join(set(option_names(main)))})=)")
    found = [
        f"{path.relative_to(PACKAGE)}:{node.lineno}"
        for path in PACKAGE.rglob("*.py")
        if path.relative_to(PACKAGE).parts[0] != "cli"
        for node in texts_of_messages(ast.parse(path.read_text(encoding="utf-8")))
        if spelled_out.search(node.value)
    ]
    assert not found, "\n".join(found)
