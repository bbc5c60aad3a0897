"""The bounds that a column of values or a pair of columns states, with its flag and limits."""

import re
from typing import NamedTuple

import numpy as np

from censtat._core import Texts
from censtat.data.cells import as_typed, coded, fill_levels, quoted, why_unusable
from censtat.errors import InputError
from censtat.files.columns import column_names
from censtat.files.columns.companions import has_the_usual_name
from censtat.files.columns.flags import meanings, option_for, read_flags
from censtat.files.columns.roles import ColumnOptions, Measured
from censtat.files.columns.sides import LEFT_OR_RIGHT, Flagged, bare_side
from censtat.files.columns.units import measures
from censtat.files.columns.words import Meaning, speaks_of_failure, word
from censtat.files.log import LeftOut, ReadingLog, rows_named
from censtat.files.table.filters import listed
from censtat.files.table.sheet import Sheet
from censtat.support import arguments
from censtat.support.arguments import Array, Flags, Floats, Integers
from censtat.support.choices import CensoredSide
from censtat.support.messages import Message, Option, Part

_OPEN = re.compile(r"\*|na|[-+−]?(inf|infinity|∞)", re.IGNORECASE)
_SIDES: dict[CensoredSide, Meaning] = {"left": Meaning.LEFT, "right": Meaning.RIGHT}


class CellBounds(NamedTuple):
    """One entry for each of the sheet's rows. The bounds mean nothing where none is `present`."""

    lower: Floats
    upper: Floats
    present: Flags
    # The cells that hold a text which the user gave as missing.
    declared: Flags
    # The rows that a flag leaves out.
    skipped: Flags


def _declared_missing(cells: Texts, missing: object) -> Flags:
    """The cells that hold one of the given texts, or the same number with more zeros."""
    texts = {str(text).strip() for text in listed(missing)}
    if not texts:
        return np.zeros(len(cells), dtype=bool)

    def unpadded(text: str) -> str:
        # A comma and three zeros may be a thousand instead.
        is_number = re.fullmatch(r"[-−]?\d+([.,]\d+)?", text) and not text.endswith(",000")
        if not is_number:
            return text
        plain = text.replace("−", "-").replace(",", ".")
        return plain.rstrip("0").rstrip(".") if "." in plain else plain

    wanted = set(map(unpadded, texts))
    return coded(cells).where(lambda cell: cell and unpadded(as_typed(cell)) in wanted)


def _signs(lower: Floats, upper: Floats) -> Array:
    """What the cells themselves say."""
    signs = np.full(len(lower), Meaning.EXACT, dtype=np.int8)
    signs[lower < upper] = Meaning.INTERVAL
    signs[lower == -np.inf] = Meaning.LEFT
    signs[upper == np.inf] = Meaning.RIGHT
    return signs


class ValueReader:
    """Reads one `Measured`. `groups` are the codes of the rows' groups."""

    def __init__(
        self,
        sheet: Sheet,
        measured: Measured,
        options: ColumnOptions,
        groups: Integers,
        log: ReadingLog,
    ) -> None:
        self.sheet, self.measured, self.options = sheet, measured, options
        self.groups, self.log = groups, log
        self.name, self.flags = measured.names[-1], measured.flags

    def read(self) -> CellBounds:
        skipped = self._skipped()
        return self._pair(skipped) if len(self.measured.names) == 2 else self._column(skipped)

    def _skipped(self) -> Flags:
        skipped = np.zeros(self.sheet.n_rows, dtype=bool)
        for flag in (flag for flag in self.flags if Meaning.SKIP in flag.code.values()):
            rows = (meanings(self.sheet, flag) == Meaning.SKIP) & ~skipped
            numbers, reason = (
                self.sheet.row_numbers[rows],
                f"marked to skip in column {flag.name!r}",
            )
            if len(numbers):
                self.log.notes.append(f"left out {rows_named(numbers)}, {reason}")
                self.log.left_out.append(LeftOut(numbers, reason))
            skipped |= rows
        if skipped.all():
            raise InputError("every row is marked to skip")
        return skipped

    def _censor_blanks(self, blank: Flags, side: CensoredSide, bounds: CellBounds) -> None:
        """They then wait for a level, as ND and TNTC do."""
        if len(self.sheet) == 1 and len(self.sheet.after_gaps()):
            raise InputError(
                "an empty line is no row, so it can't be censored; write ND or TNTC in it, "
                "or add a column that names each row"
            )
        if side == "left":
            bounds.lower[blank] = -np.inf
        else:
            bounds.upper[blank] = np.inf
        bounds.present[blank] = True

    def _column(self, skipped: Flags) -> CellBounds:
        cells = self.sheet.cells(self.name)
        declared = _declared_missing(cells, self.options.missing)
        empty = ~cells.filled() | self.sheet.copies(self.name) | declared | skipped
        blank = ~cells.filled() & ~skipped
        if declared.any() or skipped.any():
            cells = cells.take(np.where(empty, -1, np.arange(len(cells))))
        lower, upper = self.sheet.bounds(self.name, cells)
        lower[empty] = upper[empty] = np.nan
        bounds = CellBounds(lower, upper, ~empty, declared, skipped)
        if self.options.blank:
            self._censor_blanks(blank, self.options.blank, bounds)
        if self.flags:
            self._apply_flags_to_values(bounds)
        self._settle_limits_of_zero(bounds)
        fill_levels((lower, upper), self._levels(bounds))
        self.sheet.refuse(
            self.name,
            bounds.present & ~(lower <= upper),
            lambda row: self._why_unusable(row, cells[row], lower[row], upper[row]),
        )
        return bounds

    def _why_unusable(self, row: int, cell: str, lower: float, upper: float) -> str:
        cause = why_unusable(cell, lower, upper, Option("limit"))
        if np.isnan(lower) and np.isnan(upper):
            skip = Option("skip_rows", int(self.sheet.row_numbers[row]))
            cause = Message(cause, "; if the row is no data, give ", skip)
            if not re.search(r"\d|^=", cell):
                cause = Message(cause, ", or ", Option("missing", cell), " for all such cells")
        elif not cell:
            return Message(
                "is empty, and its row is censored; give its level with ", Option("limit")
            )
        return cause

    def _with_sides(self, says: Array, values: Floats, signs: Array) -> Array:
        """What the flags say of each row, with the side of a bare "censored" settled."""
        bare = says == Meaning.CENSORED
        stated = bare & (signs != Meaning.EXACT)
        says[stated] = signs[stated]
        if (bare := bare & ~stated).any():
            says[bare] = self._side(values, says)
        return says

    def _flagged(self, values: Floats, flagged: Flags, compared: Flags) -> Flagged:
        rows = np.isfinite(values) & (flagged | compared)
        kind = measures(self.sheet, self.name)
        has_limits = bool(self.measured.limits) or self.options.limit is not None
        return Flagged(values[rows], flagged[rows], self.groups[rows], kind, has_limits)

    def _side(self, values: Floats, says: Array) -> Meaning:
        if self.options.censoring:
            return _SIDES[self.options.censoring]
        if any(speaks_of_failure(word(text)) for flag in self.flags for text in flag.code):
            return Meaning.RIGHT
        flag = next(flag for flag in self.flags if Meaning.CENSORED in flag.code.values())
        bare = says == Meaning.CENSORED
        if np.isnan(values[bare]).all() and measures(self.sheet, self.name) not in ("life", "load"):
            raise InputError(
                f"the rows that column {flag.name!r} calls censored have no value to show their "
                "side; ",
                LEFT_OR_RIGHT,
            )
        data = self._flagged(values, bare, np.isin(says, (Meaning.EXACT, Meaning.NOTHING)))
        return bare_side(flag.name, data, self.log)

    def _refuse_bare_letters(self, values: Floats, says: Array) -> None:
        """F and S are also seasons, shifts and modes of failure."""
        flag = self.flags[0]
        if not flag.by_letters_alone:
            return
        survivors = self._flagged(values, says == Meaning.RIGHT, says != Meaning.RIGHT)
        if survivors.flagged.any() and not survivors.lie_on_top():
            raise InputError(
                f"column {flag.name!r} may mark survivors, but only its letters say so; give ",
                option_for(flag.name, flag.code),
                " if it does, or else ",
                Option("ignore", flag.name),
            )

    def _refuse(self, rows: Flags, *cause: Part) -> None:
        self.sheet.refuse(self.flags[0].name, rows, lambda _: Message(*cause))

    def _apply_flags_to_values(self, bounds: CellBounds) -> None:
        """Opens the flagged side. A flagged row with no value needs a level, and is present."""
        lower, upper, present, *_ = bounds
        signs = _signs(lower, upper)
        values = np.where(signs == Meaning.EXACT, lower, np.nan)
        says = self._with_sides(read_flags(self.sheet, self.flags, present, signs), values, signs)
        self._refuse_bare_letters(values, says)
        # An interval may be that of a failure.
        is_one_sided = np.isin(signs, (Meaning.LEFT, Meaning.RIGHT))
        clash = is_one_sided & (says != signs) & (says != Meaning.NOTHING)
        self._refuse(clash, "contradicts the sign in the row's value")
        lacks_bounds = (says == Meaning.INTERVAL) & (signs != Meaning.INTERVAL) & present
        self._refuse(
            lacks_bounds,
            "speaks of an interval; give its ends with ",
            Option("lower"),
            " and ",
            Option("upper"),
        )
        is_plain = (lower == upper) | ~present
        lower[(says == Meaning.LEFT) & is_plain] = -np.inf
        upper[(says == Meaning.RIGHT) & is_plain] = np.inf
        present |= np.isin(says, (Meaning.LEFT, Meaning.RIGHT))

    def _settle_limits_of_zero(self, bounds: CellBounds) -> None:
        """Nothing is detected below zero, so such a limit only holds the place of the true one."""
        lower, upper, present, *_ = bounds
        zero = present & (upper == 0) & (lower == -np.inf)
        if not zero.any() or self.options.left == 0:
            return
        if self.measured.limits or self.options.limit is not None:
            upper[zero] = np.nan
        elif not (upper[present] < 0).any():
            self.log.warn(
                f"column {self.name!r} has a limit of 0, which says that the value is negative, in "
                f"{rows_named(self.sheet.row_numbers[zero])}; give the true limit with ",
                Option("limit"),
                ", or ",
                Option("left", 0),
                " to confirm",
            )

    def _limit_column(self, rows: Flags) -> Floats:
        limits = self.measured.limits
        if len(limits) > 1:
            raise InputError(
                f"several columns could be the limit ({', '.join(limits)}); choose as in ",
                Option("limit", limits[0]),
            )
        levels = self.sheet.numbers(limits[0], rows, "a limit")
        if (zero := rows & (levels == 0)).any() and self.options.left != 0:
            named = rows_named(self.sheet.row_numbers[zero])
            self.log.warn(
                f"column {limits[0]!r} gives a limit of 0 in {named}; correct it, or give ",
                Option("left", 0),
                " to confirm",
            )
        is_usual = has_the_usual_name(limits[0], [self.name])
        if self.options.limit is None and not is_usual and rows.any():
            self.log.warn(
                f"column {limits[0]!r} is taken for the limit of the censored rows that state "
                "none; give ",
                Option("limit", limits[0]),
                " to confirm",
            )
        self.log.notes.append(f"limits, where a cell has none, from column {limits[0]!r}")
        return levels

    def _levels(self, bounds: CellBounds) -> Floats | None:
        """The level of each row that is censored but states none; NaN where none is known."""
        options, limits = self.options, self.measured.limits
        waiting = np.isnan(bounds.lower) != np.isnan(bounds.upper)
        if not waiting.any():
            return None
        above = waiting & np.isnan(bounds.lower)
        if options.right is None and above.any() and self._limit_is_a_lower_one(waiting & ~above):
            raise InputError(
                f"{self.sheet.cell_name(self.name, int(above.argmax()))} is above a limit, and "
                "can't take that of the non-detects; give its level with ",
                Option("right"),
            )
        levels = np.full(len(waiting), np.nan)
        if limits:
            levels = self._limit_column(waiting if options.right is None else waiting & ~above)
        elif options.limit is not None:
            levels[:] = arguments.number(options.limit, "limit")
        elif options.left is not None:
            levels[~above] = options.left
        if options.right is not None:
            levels[above] = options.right
        return levels

    def _limit_is_a_lower_one(self, non_detects: Flags) -> bool:
        if not self.measured.limits:
            return self.options.limit is not None and bool(non_detects.any())
        return self.options.limit is None and column_names.key(self.measured.limits[0]) != "limit"

    def _end(self, name: str, open_end: float, skipped: Flags) -> Floats:
        cells = self.sheet.cells(name)
        empty = ~cells.filled() | _declared_missing(cells, self.options.missing) | skipped
        lower, upper = self.sheet.bounds(name, cells)
        unread = (lower != upper) & ~empty
        unread[unread] = ~coded(cells.take(np.flatnonzero(unread))).where(_OPEN.fullmatch)
        self.sheet.refuse(
            name, unread, lambda row: f"{quoted(cells[row])} is not a number, * or empty"
        )
        return np.where(empty | (lower != upper), open_end, lower)

    def _pair(self, skipped: Flags) -> CellBounds:
        if self.options.blank:
            raise InputError(Option("blank"), " is for a column of values; an empty bound is open")
        lower_name, upper_name = self.measured.names
        lower, upper = (
            self._end(lower_name, -np.inf, skipped),
            self._end(upper_name, np.inf, skipped),
        )
        present = np.isfinite(lower) | np.isfinite(upper)
        bounds = CellBounds(lower, upper, present, np.zeros_like(present), skipped)
        self.sheet.refuse(
            lower_name,
            lower > upper,
            lambda row: f"the lower bound {lower[row]:g} is above the upper bound {upper[row]:g}",
        )
        if self.flags:
            self._apply_flags_to_bounds(bounds)
        return bounds

    def _apply_flags_to_bounds(self, bounds: CellBounds) -> None:
        """A suspension lasted to the row's end, and a left-censored unit had failed by then."""
        lower, upper, present, *_ = bounds
        end = np.where(np.isfinite(upper), upper, lower)
        signs = _signs(lower, upper)
        written = read_flags(self.sheet, self.flags, present, signs)
        # If some intervals aren't called censored, then "censored" means more than an interval.
        if ((signs == Meaning.INTERVAL) & (written == Meaning.EXACT)).any():
            signs[signs == Meaning.INTERVAL] = Meaning.EXACT
        says = self._with_sides(written, np.where(signs == Meaning.EXACT, end, np.nan), signs)
        self._refuse_bare_letters(end, says)
        left, right = (says == Meaning.LEFT) & present, (says == Meaning.RIGHT) & present
        unbounded = (says == Meaning.INTERVAL) & (lower == upper)
        self._refuse(unbounded, "contradicts the row's equal bounds")
        self._refuse(right & (signs == Meaning.LEFT), "says right, but the row has no lower bound")
        if right.any():
            # Among suspensions, a failure with no second bound happened at its first.
            failed = (says == Meaning.EXACT) & (signs == Meaning.RIGHT)
            upper[failed] = lower[failed]
        lower[left], upper[left] = -np.inf, end[left]
        lower[right], upper[right] = end[right], np.inf
