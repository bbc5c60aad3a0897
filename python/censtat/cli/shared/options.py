"""Options that several commands share, and the lists and ranges that they accept."""

import re
from collections.abc import Callable, Collection, Mapping
from decimal import Decimal, DecimalException
from typing import Any, TypeAlias

import click
import numpy as np

from censtat.charts.limits.calibrate import MOST_DESIGNS
from censtat.errors import InputError
from censtat.likelihood.confidence_limits import METHODS
from censtat.likelihood.distributions import DISTRIBUTIONS
from censtat.support.arguments import Floats, positive

Decorator: TypeAlias = Callable[[Callable[..., Any]], Callable[..., Any]]


class Numbers(click.ParamType):  # type: ignore[type-arg,unused-ignore]
    """A list such as ``3,5,10``, in which ``FIRST:LAST[:STEP]`` includes both ends."""

    name = "list"

    def convert(self, value: Any, param: Any, ctx: Any) -> Floats:
        parts = []
        for item in str(value).split(","):
            try:
                numbers = [Decimal(x) for x in re.split(r":|\.\.|(?<=\d)-", item)]
                if len(numbers) == 1:
                    parts.append([float(numbers[0])])
                    continue
                first, last, step = [*numbers, Decimal(1)][: max(3, len(numbers))]
                steps = (last - first) / step
                if not 0 <= steps < MOST_DESIGNS or (len(numbers) == 2 and steps % 1):
                    raise ValueError
            except (DecimalException, ValueError):
                self.fail(
                    f"{item!r} is not a number, or a range FIRST:LAST:STEP of under "
                    f"{MOST_DESIGNS:,} values (the step may be left out if it is 1)"
                )
            parts.append([float(first + step * index) for index in range(int(steps) + 1)])
        return np.concatenate(parts)


def split_names(given: Collection[str], known: Collection[str] = ()) -> list[str]:
    """Names from an option that may be repeated, or hold a list with commas."""
    return [
        part.strip() for text in given for part in ([text] if text in known else text.split(","))
    ]


def known_sigma(given: Mapping[str, Any]) -> float | None:
    """The scale that `known_scale` gives."""
    if given["shape"] is None:
        return given["sigma"]  # type: ignore[no-any-return]
    if given["sigma"] is not None:
        raise InputError("give only one of --sigma and --shape")
    if given["dist"] not in ("weibull", "loglogistic"):
        raise InputError("--shape is for --dist weibull or loglogistic; otherwise give --sigma")
    return 1 / positive(given["shape"], "--shape")


def together(*decorators: Decorator) -> Decorator:
    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def one_of(name: str, choices: Collection[str], about: str, default: bool = True) -> Decorator:
    first = next(iter(choices)) if default else None
    return click.option(name, type=click.Choice(list(choices), False), default=first, help=about)


def _column(name: str, about: str, **more: Any) -> Decorator:
    return click.option(name, metavar="COLUMN", help=about, **more)


def dist(choices: Collection[str] = DISTRIBUTIONS) -> Decorator:
    return one_of("--dist", choices, "The distribution.")


rng = click.option("--rng", "--seed", "rng", type=int, help="The seed; fixed if left out.")
threads = click.option("--threads", type=int, help="Threads to use; all cores if left out.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
plot = click.option("--plot", metavar="FILE", help="Write a picture: .png, .svg or .pdf.")
report = click.option("--report", metavar="FILE", help="Write a self-contained HTML report.")

bound = together(
    click.option("--content", default=0.90, help="Share beyond the bound; 0.99 for an A-basis."),
    click.option("--confidence", default=0.95, help="Confidence of the bound."),
    one_of("--side", ("lower", "upper"), "Which bound."),
)

questions = together(
    click.option("--quantile", type=Numbers(), help="Shares to give the values of; 0.1 is B10."),
    click.option("--probability", type=Numbers(), help="Values to give the shares at or below."),
)

intervals = together(
    click.option("--confidence", default=0.95, help="Of the intervals and bounds."),
    one_of("--method", METHODS, "If left out: exact where it can be, else calibrated.", False),
    rng,
    threads,
)

known_scale = together(
    click.option("--sigma", type=float, help="The scale, if it is known: of x, or of ln x."),
    click.option("--shape", type=float, help="The Weibull's shape, if it is known."),
)

levels = together(
    click.option("--right", type=float, help="Values at or above this are censored."),
    click.option("--left", type=float, help="Values at or below this are censored."),
    click.option("--between", type=float, nargs=2, help="Values between these aren't measured."),
)

sites = click.option("--sites", type=int, help="Each value is the weakest of this many sites.")

reading_options = together(
    _column("--column", "The values. Repeat it for one group a row.", multiple=True),
    _column("--lower", "Lower bounds; empty or * is open."),
    _column("--upper", "Upper bounds."),
    _column("--count", "How many units each row stands for."),
    _column("--censored", "Flags where 1 or true is censored; or COLUMN=VALUE."),
    _column("--failed", "Flags where 1 or true failed; the rest are right-censored."),
    _column("--detected", "Flags where 1 or true is detected; the rest are left-censored."),
    one_of("--censoring", ("right", "left"), "The side that 'censored' means.", default=False),
    click.option("--limit", metavar="COLUMN|NUMBER", help="The level of ND, BDL, BLQ and TNTC."),
    click.option("--missing", metavar="TEXT", multiple=True, help="Text that means an empty cell."),
    _column("--ignore", "Pass over a column.", multiple=True),
    _column("--by", "Run the command for each group. Repeat it to cross columns.", multiple=True),
    click.option(
        "--where", metavar="COLUMN=VALUE", multiple=True, help="Only these rows; != for the others."
    ),
    click.option(
        "--skip-rows",
        metavar="ROWS",
        multiple=True,
        help="Leave out rows such as 14,16-18 or hidden.",
    ),
    click.option("--keep-rows", metavar="ROWS", multiple=True, help="These rows are data."),
    _column("--fill-down", "An empty cell repeats the one above.", multiple=True),
    click.option("--sheet", help="A workbook's sheet, by name or number."),
    click.option("--encoding", help="Such as cp1251, for text that isn't Unicode or Western."),
    click.option("--delimiter", help="One character, tab, space or none."),
    one_of("--decimal", (".", ","), "The decimal mark.", default=False),
    click.option("--header-row", type=int, help="The header's row; 0 if there is none."),
    click.option("--strict", is_flag=True, help="Make any warning an error."),
)

reading = together(click.argument("file"), reading_options)
from_file = together(reading, as_json, plot, report)
of_a_sample = together(levels, sites, from_file)
