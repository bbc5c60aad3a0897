"""censtat inspect."""

from typing import Annotated

from censtat.cli.shared.analysis import Analysis
from censtat.cli.shared.console import refuse_warnings_if_strict, spelled
from censtat.cli.shared.declare import command
from censtat.cli.shared.options import File, ReadingOptions, Sites
from censtat.cli.shared.outputs import AsJson, Outputs
from censtat.data.censoring import CensoringLevels
from censtat.errors import InputError
from censtat.files.inspect import inspection
from censtat.files.select import Purpose
from censtat.support.arguments import Help


@command
def inspect(
    file: File,
    *,
    batch: Annotated[tuple[str, ...], Help("The batches, as for allowables.", "COLUMN")] = (),
    condition: Annotated[
        tuple[str, ...], Help("The conditions, as for allowables.", "COLUMN")
    ] = (),
    subgroup: Annotated[str | None, Help("The subgroups, as for chart.", "COLUMN")] = None,
    levels: CensoringLevels,
    sites: Sites = None,
    reading: ReadingOptions,
    as_json: AsJson = False,
) -> None:
    """Show how a file is read: each column's role, and the rows left out.

    Try options here until the reading is right; the other commands take the same ones.

    \b
    Example:
      censtat inspect coupons.csv --where test=tension
    """
    analysis = Analysis(file, reading, Outputs(as_json), levels, sites)
    purpose = Purpose(
        analysis.labelling("batch", batch)
        | analysis.labelling("condition", condition)
        | analysis.labelling("subgroup", [subgroup] if subgroup else [])
    )
    try:
        analysis.select(purpose)
    except InputError as error:
        analysis.show({None: inspection(analysis.sheet, purpose, None, spelled(error), spelled)})
        raise
    found = inspection(analysis.sheet, analysis.purpose, analysis.selection, None, spelled)
    analysis.show({None: found})
    refuse_warnings_if_strict(reading.strict)
