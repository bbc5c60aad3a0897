"""What the tests of file reading share."""

import re
import shlex
import warnings

import numpy as np

import censtat as ct

TWELVE = [41.2, 43.9, 40.6, 44.8, 42.3, 39.7, 43.1, 41.8, 42.9, 40.2, 45.1, 42.0]
LIVES = [168920, 179990, 166460, 183680, 173430, 162770, 176710, 171380, 175890, 164820]
# Values, each with whether it is a non-detect at that level.
TRACES = [(0.7, 0), (2, 1), (1.1, 0), (0.9, 0), (2, 1), (3.4, 0)]
TRACES += [(1, 1), (0.6, 0), (1.8, 0), (1, 1), (2.6, 0), (2, 1)]


def table(header, rows):
    return "\n".join([header, *rows]) + "\n"


def named(header="id,x", *last):
    return table(header, [f"A{i},{x}" for i, x in enumerate(TWELVE)] + list(last))


def traces(header, detected, hidden):
    rows = [
        (hidden if nd else detected).format(x, y) for (x, nd), y in zip(TRACES, TWELVE, strict=True)
    ]
    return table(header, rows)


def lives(header, failed, survived, levels=(217000, 218700)):
    return table(header, [*map(failed.format, LIVES), *map(survived.format, levels)])


def with_column(header, cells, values=TWELVE):
    return table(header, [f"{a},{b}" for a, b in zip(cells, values, strict=True)])


def bounds(sample):
    return list(zip(sample.lower, sample.upper, strict=True))


def kinds(sample):
    return sample.n_exact, sample.n_left, sample.n_right, sample.n_interval


def outcome(path, reading=None, **options):
    """The sample, and all the warnings in one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sample = ct.read(path, **reading or {}).sample(**options)
    return sample, "\n".join(str(warning.message) for warning in caught)


_ARGUMENT = r"""(?:"[^"]*"|'[^']*'|\\.|[^\s,;'"]|,(?=\S))+"""
_SUGGESTION = re.compile(rf"(?:give|as in|as with|,|or|else|with) ((?:--[a-z-]+ {_ARGUMENT} ?)+)")


def suggestions(message):
    """Each set of options that a message offers, as a shell would split it."""
    found = [shlex.split(text) for text in _SUGGESTION.findall(message)]
    return [words for words in found if not {"to", "if", "or", "COLUMN"} & set(words[1::2])]


_TWO_TESTS = [x + 9 * (i % 2) for i, x in enumerate(TWELVE * 2)]
# Each draws a warning or an error that offers options, under the command beside it.
UNCLEAR_FILES = [
    ("fit", traces("y,censored", "{},0", "{},1")),
    ("fit", lives("y,Test status", "{},1", "{},0")),
    ("fit", lives("y,status", "{},1", "{},2")),
    ("fit", lives("y,status", "{},failed", "{},taken off")),
    ("fit", lives("y,it's $a note", "{},", '{},"held, whole"', (200000, 200000))),
    ("fit", traces("y,merknad", "{},", "{},spor")),
    ("fit", traces("y,Reporting limit value", "{},2", "ND,2")),
    ("fit", traces("y,LOD,LOQ", "{},1,2", "ND,1,2")),
    ("fit --column y", traces("a,qual,y", "{},,{}", "{},U,{}")),
    ("fit --column chloride", traces("zinc,qual,chloride", "{},,{}", "{},U,{}")),
    ("fit", with_column("Shift,y", "FS" * 6)),
    ("fit", with_column("Quantity,y", [500, 750] * 6)),
    ("fit --column y", with_column("k,y", [0, 0, 1, 2, 0, 0] * 2)),
    ("fit --column y", with_column("No. off,y", [1, 1, 14, 1, 2, 30] * 2)),
    ("fit", with_column("Test type,y", ["open hole", "plain"] * 12, _TWO_TESTS)),
    ("fit", with_column("test,y", ["T", *[""] * 11, "C", *[""] * 11], sorted(_TWO_TESTS))),
    ("fit", with_column("unit,y", ["mg/L", "ug/L"] * 6)),
    ("fit", with_column("load,width", TWELVE[::-1])),
    ("fit --column y", with_column("y,y", TWELVE[::-1])),
    ("fit --column a,b", with_column("a,b", np.add(TWELVE, 20))),
    ("allowables", with_column("batch,y", ["A", "", "", "", "B", "", "", "", "C", "", "", ""])),
    ("fit", named("id,x", "Mean,42.3", "SD,1.74")),
    ("fit", named("id,x", "Mean,47")),
    ("fit", named("id,x", "# A12,42.5")),
    ("fit", named("id,x", "", "Spec,38")),
    ("fit", named("id,x", "A12,-999")),
    ("fit", named("id,x", "A12,423")),
    ("fit", named("id,x", "A12,")),
    ("fit", named("id,x", "A12,not tested")),
    ("fit", named("id,x", "A12,1,2")),
    ("fit", named("id,x", "A12,<0")),
    ("fit", named("Образец,Сила").encode("cp1251")),
]
