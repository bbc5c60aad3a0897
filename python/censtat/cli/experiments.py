"""The commands experiment and bins."""

import re
from typing import Any

import click
import numpy as np

import censtat
from censtat.cli import options
from censtat.cli.analysis import Analysis
from censtat.cli.options import Numbers, split_names
from censtat.data.sample import Sample
from censtat.errors import InputError, warn
from censtat.experiments.taguchi import GOALS
from censtat.experiments.transforms import TRANSFORMS
from censtat.files.sheet import key
from censtat.likelihood.distributions import DISTRIBUTIONS
from censtat.support.arguments import Array, Integers
from censtat.support.result import Result

_METHODS = {
    "factorial": ("terms", "goal", "transform"),
    "taguchi": ("goal", "pool"),
    "regress": ("terms", "dist", "categorical"),
}
_BOOKKEEPING = re.compile(
    r"(run|std|standard) ?(order|no|number)?|rep|replicate|id|order|row|specimen|unit|column 1"
    r"|remarks?|notes?|comments?"
)
_COUNTS = ("exact", "at_most", "below", "at_least", "above")


def _factor_names(analysis: Analysis, given: tuple[str, ...]) -> list[str]:
    """Those named, or else every other column but the run and replicate numbers."""
    sheet = analysis.sheet
    names = [sheet.find(name, "--factors") for name in split_names(given, list(sheet))]
    unused = analysis.select({}, names, wide=True, takes_rest=not names)
    names = names or [name for name in unused if not _BOOKKEEPING.fullmatch(key(name))]
    analysis.say([f"factors: {', '.join(names) or 'none'}"])
    return names


@click.command()
@options.one_of("--method", _METHODS, "MMLP with ANOVA or S/N ratios, or censored regression.")
@click.option("--factors", metavar="COLUMNS", multiple=True, help="All other columns if left out.")
@click.option("--terms", multiple=True, help="Such as A,B,A:B; the main effects if left out.")
@options.one_of("--goal", GOALS, "What is better.", default=False)
@options.one_of("--transform", TRANSFORMS, "Factorial: the response's scale.", default=False)
@click.option("--pool", metavar="FACTORS", multiple=True, help="Taguchi: pooled into the error.")
@options.one_of(
    "--dist", DISTRIBUTIONS, "Regress: the distribution; normal if left out.", default=False
)
@click.option("--categorical", metavar="FACTORS", multiple=True, help="Regress: numbers as levels.")
@options.levels
@options.from_file
def experiment(method: str, factors: tuple[str, ...], **given: Any) -> None:
    """Analyse a designed experiment with censored responses.

    \b
    Example:
      censtat experiment camber.csv --column camber --terms A,B,C,D,E,F,B:D --goal smaller
    """
    asked = {name: given[name] for names in _METHODS.values() for name in names if given[name]}
    if foreign := [name for name in asked if name not in _METHODS[method]]:
        raise InputError(f"--{foreign[0]} doesn't apply to --method {method}")
    if method == "taguchi" and "goal" not in asked:
        raise InputError("--method taguchi needs --goal")
    analysis = Analysis(given)
    sheet, names = analysis.sheet, _factor_names(analysis, factors)
    for option in {"terms", "pool", "categorical"} & set(asked):
        terms = (
            [term] if term in names else term.split(":")
            for term in split_names(asked[option], names)
        )
        asked[option] = [
            ":".join(sheet.find(name, f"--{option}") for name in term) for term in terms
        ]
    columns = [analysis.labels(name, numeric=True) for name in names]
    for index, name in enumerate(names):
        # A slope with one mistyped number must not turn into a category.
        if (
            method == "regress"
            and name not in asked.get("categorical", ())
            and sheet.holds_values(name)
        ):
            used = np.isin(np.arange(sheet.n_rows), analysis.rows)
            columns[index] = sheet.numbers(name, used, "a number; for levels give --categorical")[
                analysis.rows
            ]

    def work(sample: Sample, *settings: Array) -> Any:
        return getattr(censtat, method)(dict(zip(names, settings, strict=True)), sample, **asked)

    analysis.finish("Experiment", analysis.each(work, *columns))


def _check_other_columns(analysis: Analysis, used: list[str | None]) -> None:
    """The first other column names the bins, which must be all there, and in rising order."""
    sheet = analysis.sheet
    if foreign := [
        name for name in ("right", "left", "between", "column") if analysis.options[name]
    ]:
        raise InputError(f"--{foreign[0]} is for raw values, with --edges")
    ignored = [sheet.find(name, "--ignore") for name in analysis.options["ignore"]]
    others = [name for name in sheet if name not in used + ignored]
    for name in others[1:]:
        warn(
            f"column {name!r} was not used; name it with "
            "--at-most, --below, --at-least or --above, or with --ignore"
        )
    for name in others[:1]:
        names = sheet.labels(name, np.arange(sheet.n_rows), numeric=True)
        if names.dtype != object and analysis.by is None and (falls := np.diff(names) <= 0).any():
            raise InputError(
                f"{sheet.where(name, int(falls.argmax()) + 1)}: the bins must be in rising order "
                "(if this column holds counts, name it with its option)"
            )


@click.command()
@click.option("--edges", type=Numbers(), help="Bin raw values at these edges, such as 0:10:2,inf.")
@options.together(
    *(
        click.option(
            f"--{name.replace('_', '-')}", metavar="COLUMN", help="Counts; found if called so."
        )
        for name in _COUNTS
    )
)
@options.levels
@options.from_file
def bins(edges: Any, **given: Any) -> None:
    """Share censored counts over a histogram's bins.

    The file holds either a row of counts for each bin, in rising order, or raw values.

    \b
    Example:
      censtat bins counts.csv --plot bins.png
      censtat bins values.csv --edges 0:10:2
    """
    analysis = Analysis(given)
    if edges is not None:
        if any(given[name] for name in _COUNTS):
            raise InputError("--edges is for raw values; leave it out for columns of counts")
        analysis.select({})
        analysis.finish("Histogram", analysis.each(lambda sample: censtat.histogram(sample, edges)))
        return
    sheet, columns = analysis.sheet, {}
    for name in _COUNTS:
        if column := analysis.column(
            name.replace("_", "-"), given[name], key(name), f"n {key(name)}"
        ):
            columns[name] = column
    if "exact" not in columns or len(columns) < 2:
        raise InputError(
            "give --edges for raw values, or name the columns of counts: --exact, and one or more "
            "of --at-most, --below, --at-least and --above"
        )
    counts, everywhere = {}, np.ones(sheet.n_rows, dtype=bool)
    for name, column in columns.items():
        filled = everywhere if name == "exact" else np.array(sheet.cells(column)) != ""
        counts[name] = np.nan_to_num(
            sheet.numbers(column, filled, "a count (a whole number of 0 or more)", whole=True)
        )
    _check_other_columns(analysis, [*columns.values(), analysis.by])
    analysis.label = ", ".join(columns.values())
    totals = [
        f"{counts[name].sum():,.0f} {key(name)} from {column!r}" for name, column in columns.items()
    ]
    analysis.say([f"{sheet.n_rows:,} bins", *totals, *sheet.notes])

    def work(rows: Integers) -> Result:
        return censtat.redistribute(**{name: column[rows] for name, column in counts.items()})

    rows = np.arange(sheet.n_rows)
    by = None if analysis.by is None else sheet.labels(analysis.by, rows)
    analysis.finish(
        "Histogram", {None: work(rows)} if by is None else analysis.for_groups(by, work)
    )
