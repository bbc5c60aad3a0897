"""Labels: that none is missing, and which spellings mean one and the same."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from itertools import islice

import numpy as np

from censtat.data.dates import dates_of, is_date
from censtat.data.groups import run_starts
from censtat.errors import InputError, warn
from censtat.support.arguments import Array, as_array, refuse_masked, require
from censtat.support.text import some_of

_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u2060\ufeff]")
_DASHES = re.compile("[\u2010-\u2015\u2212]")
# Three zeros may be a thousand instead.
_WHOLE_WITH_ZEROS = re.compile(r"(-?(?:0|[1-9]\d*))[.,](?:00?|0{4,})")
_PLAIN_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,14}")
_DECIMAL = re.compile(r"[-+]?\d+(?:[.,]\d+)?")


def _is_present(label: object) -> bool:
    try:
        return label is not None and bool(label == label) and hash(label) is not None
    except (TypeError, ValueError):
        return False


def label_array(values: object, name: str) -> Array:
    """Labels as an array in which each keeps its type."""
    if isinstance(values, list | tuple):
        kinds = set(map(type, values))
        if len(kinds) > 1 or kinds == {tuple}:
            # NumPy would turn 1 and "1" into the same text.
            refuse_masked(values, name)
            return np.fromiter(values, dtype=object, count=len(values))
    return as_array(values, name)


def refuse_missing(labels: Array, name: str) -> None:
    if labels.dtype.kind in "fmM":
        require(labels == labels, name, labels, "is a missing label")
    elif labels.dtype.kind == "O" and set(map(type, labels)) != {str}:
        present = np.array([_is_present(label) for label in labels], dtype=bool)
        require(present, name, labels, "is a missing label")


def as_labels(values: object, name: str, length: int) -> Array:
    """Exactly `length` labels, none of them missing."""
    labels = label_array(values, name)
    if labels.shape != (length,):
        raise InputError(f"{name} must give one label for each of the {length:,} values")
    refuse_missing(labels, name)
    return labels


def plain_form(text: str) -> str:
    """A text without the differences that can't be seen: Unicode forms, spaces and dashes."""
    if not text.isascii():
        text = _DASHES.sub("-", _INVISIBLE.sub("", unicodedata.normalize("NFKC", text)))
    return " ".join(text.split())


def are_plain_whole_numbers(spellings: Iterable[str]) -> bool:
    """Each such number has only this one spelling."""
    return all(map(_PLAIN_WHOLE.fullmatch, spellings))


def identities(spellings: Iterable[str]) -> dict[str, Hashable]:
    """For each spelling, something that is equal for all spellings of its label."""
    forms = {spelling: plain_form(spelling) for spelling in spellings}
    # A code such as 1.2.10 is a date only among dates.
    probe = list(islice(filter(None, forms.values()), 50))
    dates = dates_of(forms.values()) if 4 * sum(map(is_date, probe)) >= 3 * len(probe) else {}
    found: dict[str, Hashable] = {}
    for spelling, form in forms.items():
        whole = _WHOLE_WITH_ZEROS.fullmatch(form)
        found[spelling] = whole[1] if whole else dates.get(form, form)
    return found


def _sharing_a_key(spellings: Iterable[str], key: Callable[[str], Hashable]) -> list[list[str]]:
    """The spellings that share a key with another."""
    by_key = defaultdict(list)
    for spelling in spellings:
        by_key[key(spelling)].append(spelling)
    return [alike for alike in by_key.values() if len(alike) > 1]


def merged_spellings(spellings: Iterable[str]) -> dict[str, str]:
    """The spellings that are replaced, each with the one that is kept for its label."""
    spellings = list(spellings)
    if are_plain_whole_numbers(spellings):
        return {}
    identity = identities(spellings)
    merged: dict[str, str] = {}
    for alike in _sharing_a_key(identity, identity.__getitem__):
        tidy = [spelling for spelling in alike if spelling == identity[spelling]]
        kept = (tidy or alike)[0]
        merged |= {spelling: kept for spelling in alike if spelling != kept}
    return merged


def merged_spellings_warning(merged: dict[str, str], name: str) -> str | None:
    """Says which spellings were merged, apart from 1.0 with 1, which needs no warning."""
    pairs = [
        f"{spelling!a} as {kept!a}" if plain_form(spelling) == kept else f"{spelling!r} as {kept!r}"
        for spelling, kept in merged.items()
        if not _WHOLE_WITH_ZEROS.fullmatch(spelling)
    ]
    if not pairs:
        return None
    return f"{name} spells a label in more than one way; read {some_of(pairs, 3)}"


def _loose_form(label: str) -> Hashable:
    if _DECIMAL.fullmatch(label):
        return float(label.replace(",", "."))
    return re.sub(r"(?<![\d.,])0+(?=\d)", "", label.casefold()).replace(" ", "")


def near_twins(labels: Iterable[str]) -> list[list[str]]:
    """Labels that are kept apart though they differ only in case, zeros or spaces."""
    return _sharing_a_key(labels, _loose_form)


def unified(labels: Array, name: str) -> Array:
    """The labels with one spelling each."""
    if labels.dtype.kind not in "OUT":
        return labels
    distinct = dict.fromkeys(labels[run_starts(labels)[:-1]].tolist())
    merged = merged_spellings(label for label in distinct if isinstance(label, str))
    if not merged:
        return labels
    if warning := merged_spellings_warning(merged, name):
        warn(warning)
    respelled = (merged.get(label, label) for label in labels.tolist())
    return np.fromiter(respelled, dtype=object, count=len(labels))
