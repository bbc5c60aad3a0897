"""The command inspect."""

from typing import Any

import click

from censtat.cli.shared import options
from censtat.cli.shared.analysis import Analysis
from censtat.cli.shared.console import refuse_warnings_if_strict
from censtat.errors import InputError
from censtat.files.inspect import inspection
from censtat.files.select import Purpose


@click.command()
@click.option("--batch", metavar="COLUMN", help="The batches, as for allowables.")
@click.option("--condition", metavar="COLUMN", help="The conditions, as for allowables.")
@click.option("--subgroup", metavar="COLUMN", help="The subgroups, as for chart.")
@options.levels
@options.sites
@options.reading
@options.as_json
def inspect(**given: Any) -> None:
    """Show how a file is read: each column's role, and the rows left out.

    Try options here until the reading is right; the other commands take the same ones.

    \b
    Example:
      censtat inspect coupons.csv --where test=tension
    """
    analysis = Analysis(given)
    roles = ("batch", "condition", "subgroup")
    purpose = Purpose(analysis.named({role: analysis.column(role, given[role]) for role in roles}))
    try:
        analysis.select(purpose)
    except InputError as error:
        analysis.show({None: inspection(analysis.sheet, purpose, None, str(error))})
        raise
    analysis.show({None: inspection(analysis.sheet, analysis.purpose, analysis.selection, None)})
    refuse_warnings_if_strict(given["strict"])
