"""The ``censtat`` command."""

import io
import sys
from importlib import import_module
from typing import Any

import click

from censtat import _core
from censtat.cli.shared.console import note, reporting_warnings, with_flags
from censtat.errors import CenstatError
from censtat.support.text import SPELLED_OUT

# Each command's module, which is imported only if the command is run.
_HOMES = {
    "demo": "demo",
    "example": "demo",
    "inspect": "inspect",
    "fit": "fits",
    "capability": "fits",
    "regress": "regress",
    "basis": "basis",
    "allowables": "allowables",
    "equivalency": "allowables",
    "coverage": "coverage",
    "coverage-map": "coverage",
    "calibrate": "calibrate",
    "chart": "charts",
    "monitor": "charts",
    "plant": "plant",
    "experiment": "experiment",
    "bins": "bins",
}


class _Group(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(_HOMES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _HOMES:
            return None
        module = import_module(f"censtat.cli.{_HOMES[cmd_name]}")
        command: click.Command = getattr(module, cmd_name.replace("-", "_"))
        return command

    def main(self, *arguments: Any, **settings: Any) -> Any:
        # On Windows click would turn --missing "*" into the names of files.
        return super().main(*arguments, **settings, windows_expand_args=False)

    def invoke(self, ctx: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors=SPELLED_OUT)
        try:
            with reporting_warnings():
                return super().invoke(ctx)
        except CenstatError as error:
            note(f"error: {with_flags(error.message)}")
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
)
@click.version_option(_core.__version__, prog_name="censtat")
def main() -> None:
    """Engineering statistics for censored data.

    Results go to stdout, and what was read to stderr. The exit status is 0 when done, 2 for bad
    input or no estimate, and 3 when a chart signals or a lot fails.

    \b
    Example:
      censtat example coupons > coupons.csv
      censtat basis coupons.csv --sites 2 --report out.html
    """
