"""What the word in a cell says about censoring.

No list can know every lab's words. A word that isn't here is never taken to mean "measured":
it stops the reading if its column is the flag, and is left to the screens otherwise.
"""

import re
from enum import IntEnum
from functools import lru_cache

from censtat.data.cells import TRUE_POINT
from censtat.files.columns.column_names import folded


class Meaning(IntEnum):
    EXACT = 0
    LEFT = 1
    RIGHT = 2
    INTERVAL = 3
    # Censored, on a side that is still to be settled.
    CENSORED = 4
    NOTHING = 5
    UNKNOWN = 6
    SKIP = 7


MARKS = (Meaning.LEFT, Meaning.RIGHT, Meaning.INTERVAL, Meaning.CENSORED)
TRUE = {"1", "true", "t", "yes", "y", "x", "wahr", "ja", "oui", "vrai", "si", "sim", "да", "✓"}
FALSE = {"0", "false", "f", "no", "n", "falsch", "nein", "non", "faux", "nao", "nee", "нет"}
# Laboratories' qualifiers of measured values, too common to show that a column is a flag.
WEAK = {"d", "b", "j", "jb", "none"}
FAILURES = {"f", "fail", "failed", "failure"}
# These are about censoring only beside bounds or "exact"; elsewhere they may be a wing or a wheel.
KINDS = {"left": Meaning.LEFT, "right": Meaning.RIGHT, "interval": Meaning.INTERVAL}

_ENDS_OF_A_LIFE = (
    "f failed failure fail broke broken fractured fracture rupture ruptured event dead died "
    "bruch gebrochen ausfall ausgefallen rompu rompue rotura roto fallo falla rottura"
)
_WORDS = {
    Meaning.EXACT: f"{_ENDS_OF_A_LIFE} exact observed uncensored notcensored detected detect "
    "quantified d j b jb = none",
    Meaning.RIGHT: "s suspended suspension susp runout ro survived survivor unfailed unbroken "
    "nofailure notfailed didnotfail didnotbreak nobreak notbroken dnf running stillrunning alive "
    "rightcensored > >= ≥ + gt tntc durchlaufer durchlaeufer keinbruch ohnebruch nichtausgefallen "
    "nonrompu nonrompue nonrupture sansrupture sinrotura sinfallo sinfalla nonrotto",
    Meaning.LEFT: "u uj nd nondetect nondetected notdetected undetected bdl blq leftcensored < <= "
    "≤ lt notquantified detectednotquantified nichtnachweisbar nichtnachgewiesen nondetecte "
    "nonquantifie nodetectado naodetectado nonrilevato nietaangetoond",
    Meaning.INTERVAL: "intervalcensored",
    Meaning.CENSORED: "c censored cens zensiert censure censurado censurato",
}
_MEANINGS = {word: says for says, words in _WORDS.items() for word in words.split()}
_BEYOND_A_RANGE = {"gt", "tntc", "rightcensored"}
_A_LIMIT = r"(limit|grenze|seuil|range|(l?lo[dq]|[mr]?dl|m?rl|p?ql|l[dq]|bg|nw?g)$)"
_PHRASES = {
    Meaning.LEFT: re.compile(
        rf"(present|detected|result|value)?(below|under|lessthan|unter|kleiner|inferi|sotto|bajo|<)"
        rf"\D*({_A_LIMIT}|detection|quantitation|quantification)"
    ),
    Meaning.RIGHT: re.compile(
        rf"(present|detected|result|value)?(above|over|greaterthan|uber|grosser|superi|>)\D*{_A_LIMIT}"
    ),
}
_IN_A_REMARK = re.compile(
    r"run.?out|did ?n.t (fail|break)|not? (fail|br[eo])|suspended|surviv|unbroken|unfailed|censored"
    r"|not detected|non.?detect|below (the )?(\w+ )?(limit|lo[dq])|durchlaufer|kein bruch"
)


@lru_cache(maxsize=4096)
def word(cell: str) -> str:
    """A cell without its case, accents, spaces and punctuation; 1.0 is 1."""
    number = re.fullmatch(rf"(-?\d+)(?:[.,{TRUE_POINT}]0+)?", cell)
    if number:
        return number[1]
    if re.fullmatch(r"[-+]{2,}", cell) and "+" in cell:
        return cell  # a run of a design, such as "+--"
    return re.sub(rf"[\s.,_{TRUE_POINT}-]|\*(?=\w)", "", folded(cell))


def flag_word(cell: str) -> str:
    """As `word`, where R's and a spreadsheet's way to write an empty cell is one."""
    return "" if re.fullmatch(r"#?N/?A|n/a|NaN|nan", cell) else word(cell)


def meaning(text: str) -> Meaning:
    """What a `word` says by itself."""
    if text in _MEANINGS:
        return _MEANINGS[text]
    for says, phrase in _PHRASES.items():
        if phrase.match(text):
            return says
    return Meaning.UNKNOWN


def speaks_of_survival(text: str) -> bool:
    """Whether a `word` says that a unit lasted, as against that a value is beyond a range."""
    return _MEANINGS.get(text) == Meaning.RIGHT and text.isalpha() and text not in _BEYOND_A_RANGE


def speaks_of_failure(text: str) -> bool:
    """Whether a `word` says that a unit's life ended, as against that a value was measured."""
    return text in _ENDS_OF_A_LIFE.split()


def is_spelled(text: str) -> bool:
    """Whether a `word` is a sign or a whole word, and not a letter that may mean anything."""
    return len(text) > 2 or not text.isalpha()


def is_number(text: str) -> bool:
    return text.lstrip("-").isdecimal()


def mentions_censoring(remark: str) -> bool:
    return bool(_IN_A_REMARK.search(folded(remark)))
