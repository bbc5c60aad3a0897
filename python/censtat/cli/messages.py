"""Notes and warnings on stderr, with the warnings kept for a report."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from censtat.errors import CenstatWarning


def note(message: str) -> None:
    click.echo(message, err=True)


def warnings_so_far() -> list[str]:
    return click.get_current_context().meta.setdefault("censtat.warnings", [])  # type: ignore[no-any-return]


@contextmanager
def reporting_warnings(prefix: str = "") -> Iterator[None]:
    def show(message: Any, *_: Any, **__: Any) -> None:
        if (text := f"{prefix}{message}") not in warnings_so_far():
            warnings_so_far().append(text)
            note(f"warning: {text}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", CenstatWarning)
        warnings.showwarning = show
        yield
