"""Results on stdout, and notes and warnings on stderr, with options spelled as flags."""

import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import click

from censtat.errors import CenstatError, CenstatWarning, InputError
from censtat.support.messages import CommandFlags, Message
from censtat.support.result import Result
from censtat.support.table import jsonable
from censtat.support.text import counted, one_line

# The exit statuses.
BAD_INPUT, SIGNAL = 2, 3


def use_flags_of(command: click.Command) -> None:
    """From now on, messages spell options as this command takes them."""
    options = (own for own in command.params if isinstance(own, click.Option))
    click.get_current_context().meta["censtat.flags"] = {own.name: own.opts[0] for own in options}


def _flags() -> CommandFlags:
    flags: CommandFlags = click.get_current_context().meta.get("censtat.flags", {})
    return flags


def spelled(said: str | Exception) -> str:
    """A message of the library, as it reads for the running command."""
    message = said.message if isinstance(said, CenstatError | CenstatWarning) else said
    return message.in_command(_flags()) if isinstance(message, Message) else str(message)


def json_text(result: object) -> str:
    return json.dumps(jsonable(result), allow_nan=False)


def result_text(result: Result, most_rows: int | None) -> str:
    summary = result.summary()
    return replace(summary, notes=list(map(spelled, summary.notes))).to_text(most_rows)


def show(result: Result, as_json: bool, most_rows: int | None = 30) -> None:
    click.echo(json_text(result) if as_json else result_text(result, most_rows))


def note(message: str) -> None:
    click.echo(one_line(spelled(message)), err=True)


def warnings_so_far() -> list[str]:
    so_far: list[str] = click.get_current_context().meta.setdefault("censtat.warnings", [])
    return so_far


@contextmanager
def reporting_warnings(prefix: str = "") -> Iterator[None]:
    def report(message: Warning | str, *_: object, **__: object) -> None:
        if (text := one_line(prefix + spelled(message))) not in warnings_so_far():
            warnings_so_far().append(text)
            note(f"warning: {text}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", CenstatWarning)
        warnings.showwarning = report
        yield


def refuse_warnings_if_strict(strict: bool) -> None:
    if strict and warnings_so_far():
        number = counted(len(warnings_so_far()), "warning")
        raise InputError(f"--strict makes an error of the {number} above")
