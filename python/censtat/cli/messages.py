"""Notes and warnings on stderr, with the warnings kept for a report."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from censtat.errors import CenstatWarning, InputError
from censtat.support.text import counted, one_line


def note(message: str) -> None:
    click.echo(one_line(message), err=True)


def warnings_so_far() -> list[str]:
    return click.get_current_context().meta.setdefault("censtat.warnings", [])  # type: ignore[no-any-return]


@contextmanager
def reporting_warnings(prefix: str = "") -> Iterator[None]:
    def show(message: Any, *_: Any, **__: Any) -> None:
        if (text := one_line(f"{prefix}{message}")) not in warnings_so_far():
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
