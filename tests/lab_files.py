"""What the tests of file reading share."""

import re
import shlex
import warnings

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
