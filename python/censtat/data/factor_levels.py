"""The order of a factor's levels from low to high, as people mean it."""

import re
import unicodedata
from collections.abc import Sequence
from fractions import Fraction
from typing import TypeVar

from censtat.data.labels import plain_form

_Level = TypeVar("_Level")

# All of a factor's levels must lie on one scale, since L is low beside H and large beside S.
_SCALES = (
    "-- < -,neg,minus < 0,o < +,pos,plus < ++",
    "very low,vl < low,lo,l,lower,min,minimum < medium,med,mid,middle,m,centre,center,c,nominal,"
    "normal,moderate,standard < high,hi,h,higher,upper,max,maximum < very high,vh",
    "xs < small,s,short,thin,narrow,light,few < medium,med,m < large,l,big,long,thick,wide,heavy,"
    "many < xl",
    "slow,cold,soft,weak,fine,dry,early,less < cool < medium,room,ambient < warm"
    " < fast,hot,hard,strong,coarse,wet,late,more",
    "no,n,off,false,absent,without,none,closed,old,before"
    " < yes,y,on,true,present,with,open,new,after",
    "niedrig,tief,klein,kurz,langsam,kalt,gering,laag,lag,lav,n < mittel,midden,medel,middel,m"
    " < hoch,gross,lang,schnell,heiss,warm,hoog,hog,høj,høy,groot,h",
    "bas,basse,faible,petit,lent,froid,b < moyen,moyenne,m"
    " < haut,haute,eleve,elevee,fort,grand,rapide,chaud,h",
    "bajo,baja,baixo,baixa,basso,bassa,lento,frio,b < medio,media,m < alto,alta,rapido,veloce,a",
    "nein,non,no,nee,nao,aus,ohne,sans,sin < ja,oui,si,sim,an,ein,mit,avec,con",
    "niski,niska,nizky,dusuk,низкии,низкая < sredni,srednia,stredni,orta,среднии,средняя"
    " < wysoki,wysoka,vysoky,yuksek,высокии,высокая",
    "低,小,慢,弱,無,无 < 中 < 高,大,快,強,强,有",
)
_NUMBER = re.compile(
    r"((?:(?<![^\W_])[-+])?(?:\d+/[1-9]\d*|(?:\d+(?:[.,]\d+)?|\.\d+)(?:[eE][-+]?\d\d?)?))"
)
_ACCOUNTANTS_MINUS = re.compile(r"^(?:([\d.,]+)-|\(([\d.,]+)\))$")
_PREFIXES = {
    "n": 1e-9,
    "μ": 1e-6,
    "u": 1e-6,
    "m": 1e-3,
    "c": 1e-2,
    "": 1,
    "k": 1e3,
    "M": 1e6,
    "G": 1e9,
}
_UNITS = {
    prefix + unit: (unit, size)
    for unit in ("m", "g", "s", "l", "L", "V", "A", "W", "N", "J", "Pa", "Hz", "bar")
    for prefix, size in _PREFIXES.items()
} | {
    name: ("s", seconds)
    for names, seconds in {
        "sec": 1,
        "min": 60,
        "h hr hrs hour hours": 3600,
        "d day days": 86400,
    }.items()
    for name in names.split()
}


def _unaccented(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter)).strip(
        " ()[]'"
    )


def _on_a_scale(texts: Sequence[str]) -> list[float] | None:
    words = list(map(_unaccented, texts))
    for scale in _SCALES:
        steps = enumerate(scale.split(" < "))
        ranks = {word: float(rank) for rank, step in steps for word in step.split(",")}
        if set(words) <= set(ranks) and len({ranks[word] for word in words}) > 1:
            return [ranks[word] for word in words]
    return None


def _by_their_number(texts: Sequence[str]) -> list[float] | None:
    """Such as 90C and 100C, T2 and T10, or 30 s and 2 min."""
    kinds, numbers = set(), []
    if all(text.startswith("(") for text in texts):
        texts = [text.strip("()") for text in texts]
    for text in texts:
        # Accounting programs write a negative number as 1- or (1).
        if len(parts := _NUMBER.split(_ACCOUNTANTS_MINUS.sub(r"-\1\2", text))) != 3:
            return None
        before, number, after = (part.strip() for part in parts)
        unit, size = _UNITS.get(after, (after.casefold(), 1.0))
        if re.fullmatch(r"[1-9]\d{0,2},\d{3}", number):
            number = number.replace(",", "")
        numbers.append(size * float(Fraction(number.replace(",", "."))))
        # A zero needs no unit.
        kinds.add((before.casefold(), unit) if numbers[-1] or after else None)
    return numbers if len(kinds - {None}) == 1 and len(set(numbers)) > 1 else None


def _by_a_part(texts: Sequence[str]) -> list[float] | None:
    """Such as 1- and 1+, or "low (150)" and "high (180)", or "speed low" and "speed high"."""
    parts = [re.findall(r"[^\W\d_]+|[-+]+$|^[-+]+", text) or [""] for text in texts]
    return _on_a_scale([own[0] for own in parts]) or _on_a_scale([own[-1] for own in parts])


def low_to_high(levels: Sequence[_Level]) -> list[_Level]:
    """Levels that say nothing of their order keep the given one.

    Examples
    --------
    >>> low_to_high(["High", "Low", "Medium"]), low_to_high(["2 min", "30 s"])
    (['Low', 'Medium', 'High'], ['30 s', '2 min'])
    """
    if not any(isinstance(level, str) for level in levels):
        return list(levels)
    texts = [plain_form(str(level)) for level in levels]
    ranks = _on_a_scale(texts) or _by_their_number(texts) or _by_a_part(texts)
    if ranks is None:
        return list(levels)
    return [levels[place] for place in sorted(range(len(levels)), key=ranks.__getitem__)]
