"""The commands experiment and bins."""

import re
from typing import Any

import click
import numpy as np

import censtat
from censtat.cli import options
from censtat.cli.analysis import Analysis
from censtat.cli.options import Numbers, split_names
from censtat.data.dataset import Dataset
from censtat.errors import InputError, warn
from censtat.experiments.taguchi import GOALS
from censtat.experiments.transforms import TRANSFORMS
from censtat.files.account import Account, option
from censtat.files.headers import key
from censtat.files.selection import Purpose
from censtat.likelihood.distributions import DISTRIBUTIONS
from censtat.support.arguments import Array, Integers
from censtat.support.result import Result

_METHODS = {
    "factorial": ("terms", "goal", "transform"),
    "taguchi": ("goal", "pool"),
    "regress": ("terms", "dist", "categorical", "rng", "threads"),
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
    analysis.select(Purpose(factors=names, wide=True, takes_the_rest=not names))
    unused = analysis.selection.roles.unused
    names = names or [name for name in unused if not _BOOKKEEPING.fullmatch(key(name))]
    analysis.unused = [name for name in analysis.unused if name not in names]
    analysis.say(Account([f"factors: {', '.join(names) or 'none'}"]))
    return names


def _settings(analysis: Analysis, name: str, as_slope: bool) -> Array:
    """A factor's setting for each value."""
    sheet, rows = analysis.sheet, analysis.selection.rows
    labels = analysis.labels(name, rows, numeric=True)
    if not (as_slope and sheet.holds_values(name)):
        return labels
    # A slope with one mistyped number must not turn into a category.
    about = f"a number; for levels give {option('--categorical', name)}"
    return sheet.numbers(name, np.isin(np.arange(sheet.n_rows), rows), about)[rows]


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
@options.rng
@options.threads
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
    for listing in {"terms", "pool", "categorical"} & set(asked):
        terms = (
            [term] if term in names else term.split(":")
            for term in split_names(asked[listing], names)
        )
        asked[listing] = [
            ":".join(sheet.find(name, f"--{listing}") for name in term) for term in terms
        ]
    slopes = set(names) - set(asked.get("categorical", ())) if method == "regress" else set()
    settings = {name: _settings(analysis, name, name in slopes) for name in names}
    labelled = analysis.data.labelled({f"factor {name!r}": settings[name] for name in names})
    analysis.selection = analysis.selection._replace(data=labelled)

    def work(data: Dataset) -> Any:
        own = {name: data.labels[f"factor {name!r}"] for name in names}
        return getattr(censtat, method)(own, data, **asked)

    analysis.finish("Experiment", analysis.each(work))


def _check_other_columns(analysis: Analysis, used: list[str]) -> None:
    """The first other column names the bins, which must be all there, and in rising order."""
    sheet = analysis.sheet
    if foreign := [
        name for name in ("right", "left", "between", "column") if analysis.options[name]
    ]:
        raise InputError(f"--{foreign[0]} is for raw values, with --edges")
    others = [name for name in sheet if name not in used + analysis.ignored]
    analysis.unused = others[1:] + analysis.ignored
    for name in others[1:]:
        warn(
            f"column {name!r} was not used; name it with "
            f"--at-most, --below, --at-least or --above, or give {option('--ignore', name)}"
        )
    for name in others[:1]:
        names = analysis.labels(name, np.arange(sheet.n_rows), numeric=True)
        if names.dtype != object and not analysis.by and (falls := np.diff(names) <= 0).any():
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
        analysis.select(Purpose())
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
        filled = everywhere if name == "exact" else sheet.cells(column).filled()
        counts[name] = np.nan_to_num(
            sheet.numbers(column, filled, "a count (a whole number of 0 or more)", whole=True)
        )
    _check_other_columns(analysis, [*columns.values(), *analysis.by])
    analysis.label = analysis.columns_read = ", ".join(columns.values())
    totals = [
        f"{counts[name].sum():,.0f} {key(name)} from {column!r}" for name, column in columns.items()
    ]
    analysis.say(Account([f"{sheet.n_rows:,} bins", *totals]) + sheet.account)

    def work(rows: Integers) -> Result:
        return censtat.redistribute(**{name: column[rows] for name, column in counts.items()})

    rows = np.arange(sheet.n_rows)
    if analysis.by:
        analysis.finish("Histogram", analysis.for_groups(analysis.by_labels(rows), work))
    else:
        analysis.finish("Histogram", {None: work(rows)})
