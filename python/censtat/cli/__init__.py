"""The ``censtat`` command."""

import io
import sys
from typing import Any

import click

from censtat import _core
from censtat.cli import calibration, charts, coverage, demo, experiments, inspection, values
from censtat.cli.messages import note, reporting_warnings
from censtat.errors import CenstatError


class _Group(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="replace")  # for consoles that lack signs such as ≤
        try:
            with reporting_warnings():
                return super().invoke(ctx)
        except CenstatError as error:
            note(f"error: {error}")
            ctx.exit(2)
        except KeyboardInterrupt:
            click.echo("interrupted", err=True)
            ctx.exit(130)


@click.group(
    cls=_Group,
    context_settings={
        "help_option_names": ["-h", "--help"],
        "show_default": True,
        "max_content_width": 100,
    },
    commands=[
        demo.demo,
        demo.example,
        inspection.inspect,
        values.fit,
        values.basis,
        values.allowables,
        coverage.coverage,
        coverage.coverage_map,
        calibration.calibrate,
        charts.chart,
        charts.monitor,
        experiments.experiment,
        experiments.bins,
    ],
)
@click.version_option(_core.__version__, prog_name="censtat")
def main() -> None:
    """Engineering statistics for censored data.

    Results go to stdout, and what was read to stderr. The exit status is 0 when done, 2 for bad
    input or no estimate, and 3 when a chart signals.

    \b
    Example:
      censtat example coupons > coupons.csv
      censtat basis coupons.csv --sites 2 --report out.html
    """
