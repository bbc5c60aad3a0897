"""Which column is which: the values, their bounds, flags, counts and limits."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from censtat.errors import InputError
from censtat.files import flags
from censtat.files.flags import FlagColumn
from censtat.files.sheet import Sheet, key

_PAIRS = [
    pair.split("/")
    for pair in ["lower/upper", "low/high", "start/end", "from/to", "left/right", "lo/hi", "lb/ub"]
]
_COUNT = re.compile(r"counts?|freq|frequency|qty|quantity|anzahl|number in state")
_LIMIT = re.compile(r"((detection|reporting|quantitation) )?limit|l?lo[dq]|[mr]?dl|m?rl|pql")
_IDENTIFIER = re.compile(
    r"((sample|specimen|coupon|part|serial|unit|run|test|batch|lot|item|row) ?)?"
    r"(id|no|nr|num|number|#)"
    r"|index|row|obs|order|specimen|sample|coupon|part|serial|unit|item|probe|run|replicate|rep"
    r"|batch|lot|subgroup|group|condition|date|well|plate|operator|unnamed 0"
)


class Options(NamedTuple):
    """The keywords of `Table.sample`."""

    column: Any = None
    lower: str | None = None
    upper: str | None = None
    count: str | None = None  # type: ignore[assignment]
    censored: str | None = None
    failed: str | None = None
    detected: str | None = None
    censoring: str | None = None
    limit: Any = None
    left: float | None = None
    right: float | None = None
    between: tuple[float, float] | None = None
    sites: int | None = None
    missing: Iterable[str] = ()
    ignore: Iterable[str] = ()


class Roles(NamedTuple):
    # One column, or several that hold one group a row; empty if there are bounds instead.
    values: list[str]
    bounds: list[str]
    flag: FlagColumn | None
    counts: str | None
    limits: list[str]
    unused: list[str]


def listed(given: Any) -> list[Any]:
    return [] if given is None else [given] if isinstance(given, str | int) else list(given)


def _counts_up(sheet: Sheet, name: str) -> bool:
    cells = sheet.head(name)
    return any(cells == [str(i + start) for i in range(len(cells))] for start in (0, 1))


def _refuse_numbering(sheet: Sheet, name: str) -> None:
    """Rising whole numbers in the first of several unnamed columns may well be labels."""
    cells = sheet.head(name)
    if (
        len(cells) > 1
        and all(map(str.isdecimal, cells))
        and all(int(a) < int(b) for a, b in pairwise(cells))
    ):
        raise InputError(
            f"{name!r} rises like subgroup numbers, and no header says what it is; give "
            "--subgroup 1 if so, or else list the columns of values, as in --column 1,2,3"
        )


def is_identifier(sheet: Sheet, name: str) -> bool:
    if name in sheet.unnamed and name == next(iter(sheet)):
        return _counts_up(sheet, name)
    return bool(_IDENTIFIER.fullmatch(key(name)))


def _named_flag(sheet: Sheet, options: Options) -> FlagColumn | None:
    given = {name: text for name in flags.OPTIONS if (text := getattr(options, name)) is not None}
    if len(given) > 1:
        raise InputError("give only one of --censored, --failed and --detected")
    for option, text in given.items():
        name, _, true = (
            (text, "", None)
            if text in list(sheet) or "=" not in str(text)
            else text.rpartition("=")
        )
        return FlagColumn(sheet.find(name, f"--{option}"), flags.OPTIONS[option], true)
    return None


def _bound_pair(names: Sequence[str]) -> list[str]:
    by_key = {re.sub(r" ?(bound|time|value|limit)$", "", key(name)): name for name in names}
    return next(([by_key[a], by_key[b]] for a, b in _PAIRS if a in by_key and b in by_key), [])


def _replicates(sheet: Sheet, candidates: Sequence[str], free: Sequence[str]) -> list[str]:
    """Every column of a series such as x1, x2, x3, if that is what the candidates belong to."""

    def stem(name: str) -> str:
        return re.sub(r"\d+", "#", key(name) or name)

    stems = set(map(stem, candidates))
    if len(stems) != 1:
        return []
    if candidates[0] in sheet.unnamed:
        if candidates[0] == next(iter(sheet)) and len(candidates) > 1:
            _refuse_numbering(sheet, candidates[0])
        return [name for name in free[free.index(candidates[0]) :] if stem(name) in stems]
    return [name for name in free if stem(name) in stems]


def _only(names: list[str], what: str, option: str) -> str | None:
    if len(names) > 1:
        raise InputError(
            f"several columns could be {what} ({', '.join(map(repr, names))}); choose with {option}"
        )
    return names[0] if names else None


def find_roles(sheet: Sheet, options: Options, reserved: Iterable[str], wide: bool) -> Roles:
    """`reserved` columns are labels. `wide` lets numbered columns be one group a row unasked."""
    values = [sheet.find(name, "--column") for name in listed(options.column)]
    if len(set(values)) < len(values):
        raise InputError("--column names a column twice")
    if (options.lower is None) != (options.upper is None) or (values and options.lower):
        raise InputError("give --lower and --upper together, and without --column")
    bounds = (
        []
        if options.lower is None
        else [sheet.find(options.lower, "--lower"), sheet.find(options.upper, "--upper")]
    )
    flag = _named_flag(sheet, options)
    counts = None if options.count is None else sheet.find(options.count, "--count")
    limits = [sheet.find(options.limit, "--limit")] if isinstance(options.limit, str) else []
    ignored = [sheet.find(name, "--ignore") for name in listed(options.ignore)]
    taken = {*values, *bounds, flag and flag.name, counts, *limits, *ignored, *reserved}
    free = [name for name in sheet if name not in taken and sheet.head(name, 1)]

    def take(names: Iterable[str]) -> list[str]:
        chosen = list(names)
        free[:] = [name for name in free if name not in chosen]
        return chosen

    if flag is None and len(free) + len(values) + len(bounds) > 1:
        found = {
            name: column
            for name in free
            if not (is_identifier(sheet, name) or _COUNT.fullmatch(key(name)))
            and (column := flags.detect(sheet, name))
        }
        flag = found.get(_only(take(found), "the censoring flag", "--ignore") or "")
    numeric = [name for name in free if sheet.holds_values(name)]
    if options.limit is None:
        limits = take(name for name in numeric if _LIMIT.fullmatch(key(name)))
    tallies = [name for name in numeric if _COUNT.fullmatch(key(name))]
    if not values and not bounds:
        pair = _bound_pair(free)
        candidates = [
            n
            for n in numeric
            if n in free and n not in (*pair, *tallies) and not is_identifier(sheet, n)
        ]
        if pair and not candidates:
            bounds = take(pair)
        elif wide and not pair and len(replicates := _replicates(sheet, candidates, free)) > 1:
            values = take(replicates)
        elif (
            tallies
            and len(candidates) == 1
            and _counts_up(sheet, candidates[0])
            and sheet.n_rows > 2
        ):
            raise InputError(
                f"{tallies[0]!r} could hold the values, or counts of {candidates[0]!r}; "
                "name the values with --column"
            )
        elif name := _only(
            pair + candidates or tallies or numeric[: len(sheet) == 1], "the values", "--column"
        ):
            values = take([name])
        elif len(sheet) == 1 and not reserved:
            values = list(sheet)
        else:
            raise InputError(
                f"no column holds the values; "
                f"choose among {', '.join(map(repr, sheet))} with --column"
            )
    if counts is None:
        counts = _only(take(name for name in tallies if name in free), "the counts", "--count")
    if flag and len(values) > 1:
        raise InputError(
            f"column {flag.name!r} can't flag several columns of values; mark the censoring in "
            f"the cells, or give --ignore {flag.name}"
        )
    return Roles(values, bounds, flag, counts, limits, free)
