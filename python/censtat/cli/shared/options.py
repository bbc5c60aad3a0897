"""Options that several commands share."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Annotated, TypeAlias

import click

from censtat.errors import InputError
from censtat.support.arguments import Floats, Help, as_fractions, positive
from censtat.support.choices import (
    BoundSide,
    CensoredSide,
    DecimalMark,
    DistributionName,
    IntervalMethod,
)

File: TypeAlias = Annotated[str, click.argument("file")]
Dist: TypeAlias = Annotated[DistributionName, Help("The distribution.")]
Sites: TypeAlias = Annotated[int | None, Help("Each value is the weakest of this many sites.")]
Rng: TypeAlias = Annotated[
    int | None, Help("The seed; fixed if left out.", flags=("--rng", "--seed"))
]
Threads: TypeAlias = Annotated[int | None, Help("Threads to use; all cores if left out.")]
Content: TypeAlias = Annotated[float, Help("Share beyond the bound; 0.99 for an A-basis.")]
Confidence: TypeAlias = Annotated[float, Help("Confidence of the bound.")]
Side: TypeAlias = Annotated[BoundSide, Help("Which bound.")]
CensoredTail: TypeAlias = Annotated[CensoredSide, Help("The tail that is censored.")]
ModifiedCv: TypeAlias = Annotated[bool, Help("Raise each CV that is under 8%.")]
Magnitude: TypeAlias = Annotated[
    bool | None,
    click.option(
        "--magnitude/--no-magnitude",
        default=None,
        help="For negative values: drop the sign, as of compression, or keep it.",
    ),
]


def split_names(given: Collection[str], known: Collection[str] = ()) -> list[str]:
    """Names from an option that may be repeated, or hold a list with commas."""
    return [
        part.strip() for text in given for part in ([text] if text in known else text.split(","))
    ]


@dataclass(frozen=True)
class ReadingOptions:
    """How a file is read."""

    column: Annotated[
        tuple[str, ...], Help("The values. Repeat it for one group a row.", "COLUMN")
    ] = ()
    lower: Annotated[str | None, Help("Lower bounds; empty or * is open.", "COLUMN")] = None
    upper: Annotated[str | None, Help("Upper bounds.", "COLUMN")] = None
    count: Annotated[str | None, Help("How many units each row stands for.", "COLUMN")] = None
    flag: Annotated[
        tuple[str, ...],
        Help(
            "What each word means: exact, left, right, interval or skip.", "COLUMN:WORD=MEANING,..."
        ),
    ] = ()
    censored: Annotated[
        tuple[str, ...], Help("Flags where 1 or true is censored; or COLUMN=VALUE.", "COLUMN")
    ] = ()
    failed: Annotated[
        tuple[str, ...],
        Help("Flags where 1 or true failed; the rest are right-censored.", "COLUMN"),
    ] = ()
    detected: Annotated[
        tuple[str, ...],
        Help("Flags where 1 or true is detected; the rest are left-censored.", "COLUMN"),
    ] = ()
    blank: Annotated[
        CensoredSide | None, Help("An empty value is below (left) or above (right) the limit.")
    ] = None
    censoring: Annotated[CensoredSide | None, Help("The side that 'censored' means.")] = None
    limit: Annotated[str | None, Help("The level of ND, BDL, BLQ and TNTC.", "COLUMN|NUMBER")] = (
        None
    )
    missing: Annotated[tuple[str, ...], Help("Text that means an empty cell.")] = ()
    ignore: Annotated[tuple[str, ...], Help("Pass over a column.", "COLUMN")] = ()
    by: Annotated[
        tuple[str, ...],
        Help("Run the command for each group. Repeat it to cross columns.", "COLUMN"),
    ] = ()
    where: Annotated[
        tuple[str, ...], Help("Only these rows; != for the others.", "COLUMN=VALUE")
    ] = ()
    skip_rows: Annotated[
        tuple[str, ...], Help("Leave out rows such as 14,16-18 or hidden.", "ROWS")
    ] = ()
    keep_rows: Annotated[tuple[str, ...], Help("These rows are data.", "ROWS")] = ()
    fill_down: Annotated[
        tuple[str, ...], Help("An empty cell repeats the one above.", "COLUMN")
    ] = ()
    sheet: Annotated[str | None, Help("A workbook's sheet, by name or number.")] = None
    encoding: Annotated[
        str | None, Help("Such as cp1251, for text that isn't Unicode or Western.")
    ] = None
    delimiter: Annotated[str | None, Help("One character, tab, space or none.")] = None
    decimal: Annotated[DecimalMark | None, Help("The decimal mark.")] = None
    header_row: Annotated[int | None, Help("The header's row; 0 if there is none.")] = None
    strict: Annotated[bool, Help("Make any warning an error.")] = False


@dataclass(frozen=True)
class KnownScale:
    sigma: Annotated[float | None, Help("The scale, if it is known: of x, or of ln x.")] = None
    shape: Annotated[float | None, Help("The Weibull's shape, if it is known.")] = None

    def sigma_for(self, dist: str) -> float | None:
        if self.shape is None:
            return self.sigma
        if self.sigma is not None:
            raise InputError("give only one of --sigma and --shape")
        if dist not in ("weibull", "loglogistic"):
            raise InputError("--shape is for --dist weibull or loglogistic; otherwise give --sigma")
        return 1 / positive(self.shape, "shape")


@dataclass(frozen=True)
class Questions:
    """What is asked of a fitted model."""

    quantile: Annotated[Floats | None, Help("Shares to give the values of; 0.1 is B10.")] = None
    probability: Annotated[Floats | None, Help("Values to give the shares at or below.")] = None

    @property
    def shares(self) -> Floats | None:
        if self.quantile is None:
            return None
        return as_fractions(self.quantile, "quantile", 1e-12, 1 - 1e-12)


@dataclass(frozen=True)
class IntervalFlags:
    confidence: Annotated[float, Help("Of the intervals and bounds.")] = 0.95
    method: Annotated[
        IntervalMethod | None, Help("If left out: exact where it can be, else calibrated.")
    ] = None
    rng: Rng = None
    threads: Threads = None


def names_given(group: object) -> list[str]:
    """The options of a group that have a value. It must have none with a default of its own."""
    return [
        name
        for name, value in vars(group).items()
        if (len(value) > 0 if isinstance(value, tuple) else value is not None)
    ]
