"""A table that gives characteristics their own design and limits of specification."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, TypeAlias, get_args, get_origin

from censtat.charts.options import DECLARATIONS, KINDS, ChartOptions
from censtat.data.labels import plain_form
from censtat.errors import InputError
from censtat.support import arguments
from censtat.support.arguments import Frame, refusal

# The cells by name and then by setting, or else in columns.
SettingsTable: TypeAlias = Mapping[str, Any] | Frame


def _words_of(kind: object) -> list[str]:
    """Those of a `Literal`, which may be one of a union."""
    literals = (part for part in (kind, *get_args(kind)) if get_origin(part) is Literal)
    return [word for literal in literals for word in get_args(literal)]


_TYPES = {name: kind for name, (kind, *_) in DECLARATIONS.items()}
_TYPES |= {"lsl": float | None, "usl": float | None}
_WORDS = {name: _words_of(kind) for name, kind in _TYPES.items()}
_NUMBERS = {name for name, kind in _TYPES.items() if float in get_args(kind)}


class Settings(NamedTuple):
    options: ChartOptions
    lsl: float | None = None
    usl: float | None = None


def name_of(label: object) -> str:
    """One spelling, so that a characteristic keeps its name from file to file."""
    label = arguments.plain(label)
    is_whole = isinstance(label, float) and label.is_integer()
    return plain_form(f"{label:.0f}" if is_whole else str(label))


def _rows(table: SettingsTable) -> list[tuple[str, Mapping[str, object]]]:
    if isinstance(table, Mapping) and all(isinstance(row, Mapping) for row in table.values()):
        return [(name_of(name), row) for name, row in table.items()]
    columns = {
        name.strip().casefold(): list(column)
        for name, column in arguments.named_columns(table, "settings").items()
    }
    # The names are under "name", or else in the first column, whatever the plant calls it.
    names = columns.pop("name" if "name" in columns else next(iter(columns)))
    return [
        (name_of(name), {setting: column[row] for setting, column in columns.items()})
        for row, name in enumerate(names)
    ]


def _value(name: str, setting: str, cell: object) -> Any:
    where = f"settings of {name!r}"
    arguments.choice(setting, where, _TYPES)
    if not isinstance(cell, str):
        return arguments.number(cell, f"{where}, {setting}") if setting in _NUMBERS else cell
    words = _WORDS[setting]
    if words and (setting not in _NUMBERS or cell.casefold() in words):
        return cell.strip().casefold()
    try:
        return arguments.number(float(cell), f"{where}, {setting}")
    except ValueError:
        raise InputError(f"{where}, {setting}: {cell!r} is not a number") from None


def _is_given(cell: object) -> bool:
    return cell is not None and str(cell).strip() not in ("", "nan", "<NA>")


def own_settings(table: SettingsTable | None, shared: ChartOptions) -> dict[str, Settings]:
    """Each name's settings: its own cells, and the `shared` options where those are empty."""
    found: dict[str, Settings] = {}
    for name, row in [] if table is None else _rows(table):
        own = {key: _value(name, key, cell) for key, cell in row.items() if _is_given(cell)}
        if name in found:
            raise refusal("settings", f": {name!r} has two rows")
        lsl, usl = own.pop("lsl", None), own.pop("usl", None)
        if lsl is not None and usl is not None and lsl >= usl:
            raise InputError(f"settings of {name!r}: lsl, {lsl:g}, must be below usl, {usl:g}")
        options = shared
        if own.keys() & {"left", "right", "between"}:
            options = options._replace(left=None, right=None, between=None)
        options = options._replace(**own)
        kind = arguments.choice(options.kind, f"settings of {name!r}, kind", KINDS)
        if inapplicable := own.keys() & options.inapplicable():
            raise InputError(
                f"settings of {name!r}: {min(inapplicable)} doesn't apply to a {kind} chart"
            )
        found[name] = Settings(options, lsl, usl)
    return found
