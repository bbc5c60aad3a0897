"""The ``censtat`` command."""

import atexit
import gc
import io
import sys
from importlib import import_module
from typing import Any

import click

from censtat import _core
from censtat.cli.shared.console import BAD_INPUT, note, reporting_warnings, spelled
from censtat.errors import CenstatError
from censtat.support.text import SPELLED_OUT

# Each has a module of its own name, which is imported only if the command is run.
_COMMANDS = (
    *("allowables", "basis", "bins", "calibrate", "capability", "chart", "coverage"),
    *("coverage-map", "demo", "equivalency", "example", "experiment", "fit", "inspect"),
    *("monitor", "plant", "regress"),
)
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


class _Group(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        name = cmd_name.replace("-", "_")
        command: click.Command = getattr(import_module(f"censtat.cli.{name}"), name)
        return command

    def main(self, *arguments: Any, **settings: Any) -> Any:
        # Most objects last as long as the command, so searching them for garbage, often while it
        # runs and again as Python exits, would take a tenth of its time and free next to nothing.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
        # On Windows click would turn --missing "*" into the names of files.
        return super().main(*arguments, **settings, windows_expand_args=False)

    def invoke(self, ctx: click.Context) -> object:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors=SPELLED_OUT)
        try:
            with reporting_warnings():
                return super().invoke(ctx)
        except CenstatError as error:
            note(f"error: {spelled(error)}")
            ctx.exit(BAD_INPUT)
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
