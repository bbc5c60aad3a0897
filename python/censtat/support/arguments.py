"""Checks that turn users' arguments into numbers and arrays, or name what is wrong."""

import math
import os
import sys
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple, Protocol, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from censtat.errors import InputError
from censtat.support.messages import Argument, Message, Option, Part, joined

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Array: TypeAlias = NDArray[Any]

_LARGEST_WHOLE = 2**53
_Word = TypeVar("_Word", bound=str)
_Value = TypeVar("_Value")


class Help(NamedTuple):
    """Annotates a field of a group of options, so that the commands can offer it as a flag."""

    text: str
    metavar: str | None = None
    # Only where they aren't the field's own name with dashes.
    flags: tuple[str, ...] = ()


class Frame(Protocol):
    """A pandas or Polars data frame."""

    @property
    def columns(self) -> Any: ...


def plain(value: Any) -> Any:
    """A NumPy scalar as Python's own, so that it prints and serialises plainly."""
    return value.item() if isinstance(value, np.generic) and value.dtype.kind not in "mM" else value


def refusal(name: str, *cause: Part) -> InputError:
    """An error that opens with the argument's name, or on the command line with its flag."""
    return InputError(name if isinstance(name, Message) else Argument(name), *cause)


def _entry(array: Array, index: int) -> str:
    where = "" if array.ndim == 0 else f", row {index}"
    if array.ndim > 1:
        row, column = divmod(index, array.size // len(array))
        where = f", row {row}, column {column}"
    return f"{where}: {plain(array.flat[index])!r}"


def require(ok: Flags | np.bool_, name: str, array: Array, rule: str) -> None:
    """Raise for the first entry of `array` that isn't `ok`."""
    if not ok.all():
        raise refusal(name, f"{_entry(array, int(np.argmin(ok)))} {rule}")


def refuse_masked(values: object, name: str) -> None:
    """NumPy drops a mask in silence, and would hand over whatever lay under it."""
    if "numpy.ma" not in sys.modules:
        return
    if isinstance(values, np.ma.MaskedArray):
        require(~np.ma.getmaskarray(values), name, values.data, "is masked; remove it first")
    if not isinstance(values, list | tuple):
        return
    if any(issubclass(kind, np.ma.MaskedArray) for kind in set(map(type, values))):
        for row, entry in enumerate(values):
            if np.ma.is_masked(entry):
                raise refusal(name, f", row {row}: a value is masked; remove it first")


def as_array(values: object, name: str) -> Array:
    if type(values) is np.ndarray:
        return values
    if isinstance(values, Iterator):
        values = list(values)
    refuse_masked(values, name)
    try:
        return np.asarray(values)
    except (TypeError, ValueError):
        raise refusal(name, " must be an array whose rows have one length") from None


def as_mixed_array(values: object, name: str) -> Array:
    """As `as_array`, but the numbers in a list stay numbers beside its texts."""
    if isinstance(values, Iterator):
        values = list(values)
    array = as_array(values, name)
    if array.dtype.kind == "U" and isinstance(values, list | tuple):
        return np.array(values, dtype=object)
    return array


def index_of(values: Any) -> Any:
    """The index of a pandas column or frame, or None."""
    index = getattr(values, "index", None)
    return index if hasattr(index, "equals") else None


def shared_index(indexes: Mapping[str, Any]) -> Any:
    """The pandas index that the named arguments share, or None if none has one.

    Rows are paired by position. That is wrong, and is refused, if the indexes differ.
    """
    first_name, first = "", None
    for name, index in indexes.items():
        if index is None:
            continue
        if first is None:
            first_name, first = name, index
        elif len(index) == len(first) and not index.equals(first):
            raise InputError(
                f"{name} and {first_name} have different indexes, so their rows may not match; "
                "take both from one frame, or pair them by position with .to_numpy()"
            )
    return first


def named_columns(columns: Any, name: str) -> dict[str, Any]:
    """The columns of a mapping or a data frame."""
    names = columns if isinstance(columns, Mapping) else getattr(columns, "columns", None)
    if names is None:
        raise refusal(name, " must map names to columns, or be a data frame")
    return {str(column): columns[column] for column in names}


def _is_number(value: object) -> bool:
    return hasattr(value, "__float__") and not isinstance(value, bool | np.bool_ | str | np.ndarray)


def as_floats(values: object, name: str) -> Floats:
    """A new C-ordered array. NaN passes, for the caller to report in its own terms."""
    array = as_array(values, name)
    if array.dtype.kind not in "fiu":
        numeric = array.dtype.kind == "O"
        ok = np.array([numeric and _is_number(value) for value in array.flat], dtype=bool)
        require(ok, name, array, "is not a number")
    try:
        return array.astype(np.float64, order="C")
    except (OverflowError, TypeError, ValueError) as error:
        raise refusal(name, f" must be real numbers: {error}") from None


def as_finite(values: object, name: str) -> Floats:
    array = as_floats(values, name)
    require(np.isfinite(array), name, array, "is not a finite number")
    return array


def as_counts(values: object, name: str, least: int = 0, most: int = _LARGEST_WHOLE) -> Integers:
    given = as_array(values, name)
    array = as_floats(given, name)
    span = f"of {least} or more" if most == _LARGEST_WHOLE else f"from {least} to {most:,}"
    ok = (array >= least) & (array <= most) & (array == np.floor(array))
    require(ok, name, given, f"must be a whole number {span}")
    return array.astype(np.int64)


def as_mask(values: object, name: str) -> Flags:
    array = as_array(values, name)
    if array.dtype.kind == "b":
        return array
    if array.dtype.kind in "fiu":
        ok = (array == 0) | (array == 1)
    else:
        kinds = bool | int | float | np.bool_ | np.number
        ok = np.array([isinstance(x, kinds) and x in (0, 1) for x in array.flat], dtype=bool)
    require(ok, name, array, "must be true or false (or 1 or 0)")
    return array.astype(bool)


def number(value: object, name: str) -> float:
    if type(value) is float and math.isfinite(value):
        return value
    array = as_finite(value, name)
    if array.ndim:
        raise refusal(name, " must be one number")
    return float(array)


def positive(value: object, name: str) -> float:
    found = number(value, name)
    if found <= 0:
        raise refusal(name, f": {found!r} must be above 0")
    return found


def whole(value: object, name: str, least: int = 0, most: int = _LARGEST_WHOLE) -> int:
    if type(value) is int and least <= value <= most:
        return value
    number(value, name)
    return int(as_counts(value, name, least, most))


def as_fractions(values: object, name: str, least: float, most: float) -> Floats:
    array = as_floats(values, name)
    ok = (array >= least) & (array <= most)
    if not ok.all():
        bad = array.flat[np.argmin(ok)]
        top = "below 1" if 1 - 1e-11 < most < 1 else f"{most:.10g}"
        hint = f", not a percentage (write {bad / 100:.10g})" if 1 < bad < 100 else ""
        require(ok, name, array, f"must be a fraction from {least:g} to {top}{hint}")
    return array


def fraction(value: object, name: str, least: float, most: float) -> float:
    if type(value) is float and least <= value <= most:
        return value
    return float(as_fractions(number(value, name), name, least, most))


def flag(value: object, name: str) -> bool:
    if type(value) is bool:
        return value
    mask = as_mask(value, name)
    if mask.ndim:
        raise refusal(name, " must be true or false")
    return bool(mask)


def choice(value: object, name: str, options: Collection[_Word]) -> _Word:
    if isinstance(value, str) and value in options:
        return cast(_Word, value)
    from difflib import get_close_matches

    close = get_close_matches(str(value).lower(), list(options), n=1)
    hint = f"; did you mean {close[0]!r}?" if close else ""
    raise refusal(name, f": {value!r} is not one of {', '.join(options)}{hint}")


def only_one(**options: _Value | None) -> tuple[str, _Value]:
    """The name and value of the one option that isn't None."""
    given = [(name, value) for name, value in options.items() if value is not None]
    if len(given) != 1:
        raise InputError("give exactly one of ", joined(", ", map(Option, options)))
    return given[0]


def broadcast(most: int, **arrays: Array) -> tuple[tuple[int, ...], list[Array]]:
    """The common shape, and each array flattened to it. The size is checked first."""
    try:
        together = np.broadcast(*arrays.values())
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(f"these shapes don't broadcast together: {shapes}") from None
    if together.size > most:
        raise InputError(
            f"{', '.join(arrays)} make {together.size:,} designs; the most in one call is {most:,}"
        )
    shape = together.shape
    return shape, [
        (array if array.shape == shape else np.broadcast_to(array, shape)).ravel()
        for array in arrays.values()
    ]


def column_of(values: object, name: str) -> Floats:
    array = as_finite(values, name)
    if array.ndim != 1 or not len(array):
        raise refusal(name, " must be a column of at least one number")
    return array


def precision(array: Array) -> type[np.floating[Any]]:
    return np.float32 if array.dtype == np.float32 else np.float64


def path_of(value: object, name: str) -> str:
    if not isinstance(value, str | os.PathLike):
        raise refusal(name, f": {value!r} is not a file's path")
    return os.fspath(value)
