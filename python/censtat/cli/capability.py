"""censtat capability."""

from functools import partial
from typing import Annotated

import censtat
from censtat.cli.shared.analysis import Analysis
from censtat.cli.shared.declare import command
from censtat.cli.shared.options import Dist, File, IntervalFlags, ReadingOptions, Sites
from censtat.cli.shared.outputs import Outputs
from censtat.data.censoring import CensoringLevels
from censtat.files.select import Purpose
from censtat.support.arguments import Help


@command
def capability(
    file: File,
    *,
    dist: Dist = "normal",
    lsl: Annotated[float | None, Help("The lower specification limit.")] = None,
    usl: Annotated[float | None, Help("The upper specification limit.")] = None,
    intervals: IntervalFlags,
    levels: CensoringLevels,
    sites: Sites = None,
    reading: ReadingOptions,
    outputs: Outputs,
) -> None:
    """Give the share out of specification and Ppk, with one-sided confidence bounds.

    \b
    Example:
      censtat capability zinc.csv --dist lognormal --usl 20 --plot zinc.png
    """
    analysis = Analysis(file, reading, outputs, levels, sites)
    analysis.select(Purpose())
    work = partial(censtat.capability, dist=dist, lsl=lsl, usl=usl, **vars(intervals))
    analysis.finish("Capability", analysis.each(work))
