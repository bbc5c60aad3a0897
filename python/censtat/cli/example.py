"""censtat example."""

from typing import Annotated

import click

from censtat import datasets
from censtat.cli.shared.declare import command
from censtat.support.table import Table


@command
def example(name: Annotated[str | None, click.argument("name", required=False)]) -> None:
    """Print an example file as CSV, or list the examples.

    \b
    Example:
      censtat example coupons > coupons.csv
    """
    if name is not None:
        click.echo(datasets.path(name.removesuffix(".csv")).read_text(encoding="utf-8"), nl=False)
        return
    about = [getattr(datasets, name).__doc__.splitlines()[0] for name in datasets.names()]
    click.echo(
        Table({"name": datasets.names(), "about": [line.replace("`", "") for line in about]})
    )
