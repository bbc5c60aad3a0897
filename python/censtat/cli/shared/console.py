"""Notes and warnings on stderr, with the warnings kept for a report."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from censtat.errors import CenstatWarning, InputError
from censtat.support.messages import Message
from censtat.support.text import counted, one_line

# A keyword as the library's messages give it: "sigma= can't", or "method='anova'".
_KEYWORD = re.compile(r"(?<![\w'\"=-])(?P<name>[a-z_]+)=(?:'(?P<word>[\w-]+)'|True|(?![^\s,;.)]))")
_LEADING_ARGUMENT = re.compile(r"^(?P<name>[a-z_]+)(?=:| must )(?P<word>)")


def _flags() -> dict[str, str]:
    """Those of the running command, by their names in Python."""
    root = click.get_current_context().find_root()
    assert isinstance(root.command, click.Group)
    command = root.command.get_command(root, root.invoked_subcommand or "")
    commands = command.commands.values() if isinstance(command, click.Group) else [command]
    options = (own for each in commands if each for own in each.params)
    return {str(own.name): own.opts[0] for own in options if isinstance(own, click.Option)}


def with_flags(message: str) -> str:
    """A message of the library, with the command's flags in place of Python's keywords."""
    flags = _flags()
    if isinstance(message, Message):
        message = message.in_command(flags)

    def flag(found: re.Match[str]) -> str:
        if found["name"] not in flags:
            return found[0]
        return " ".join(filter(None, [flags[found["name"]], found["word"]]))

    return _KEYWORD.sub(flag, _LEADING_ARGUMENT.sub(flag, message))


def note(message: str) -> None:
    click.echo(one_line(message), err=True)


def warnings_so_far() -> list[str]:
    return click.get_current_context().meta.setdefault("censtat.warnings", [])  # type: ignore[no-any-return]


@contextmanager
def reporting_warnings(prefix: str = "") -> Iterator[None]:
    def show(message: Any, *_: Any, **__: Any) -> None:
        if (
            text := one_line(prefix + with_flags(getattr(message, "message", None) or str(message)))
        ) not in warnings_so_far():
            warnings_so_far().append(text)
            note(f"warning: {text}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", CenstatWarning)
        warnings.showwarning = show
        yield


def refuse_warnings_if_strict(strict: bool) -> None:
    if strict and warnings_so_far():
        number = counted(len(warnings_so_far()), "warning")
        raise InputError(f"--strict makes an error of the {number} above")
