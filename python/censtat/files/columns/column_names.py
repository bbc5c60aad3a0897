"""What a column's header says about it. A header is evidence, and seldom proof."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal, TypeAlias

Quantity: TypeAlias = Literal["concentration", "life", "load"]

UNIT = re.compile(
    r"%|°.?|[^\W\d_]{1,5}[²³23]?/(?:100 ?)?[^\W\d_]{1,4}[²³23]?"
    r"|[kmµμunpgc]?(?:n|pa|m|g|l|s|v|a|w|j|hz|si|bar|nm|gf|mol)[²³]?"
    r"|psi|lbf?|lbs|kips?|in|mils?|mi|miles|dan"
    r"|h|hrs?|hours|min|minutes|sec|days?|weeks|months|years|k?cycles"
    r"|pp[mbt]|ohms?|deg ?[cf]?|k|cfu",
    re.IGNORECASE,
)
_IDENTIFIER = re.compile(
    r"((sample|specimen|coupon|part|serial|unit|run|test|batch|lot|item|row|site|station) ?)?"
    r"(id|no|nr|num|number|#)"
    r"|index|row|obs|order|specimen|sample|coupon|part|serial|unit|item|probe|run|replicate|rep"
    r"|batch|lot|subgroup|group|condition|date|well|plate|operator|unnamed 0"
)
_ONE_SPECIMEN = re.compile(
    r"(specimen|coupon|sample|serial|probe|eprouvette|probeta|provino)"
    r"( ?(id|no|nr|num|number|name))?"
)
_LIMIT = re.compile(r"((detection|reporting|quantitation) )?limit|l?lo[dq]|[mr]?dl|m?rl|pql")
_DETECTION_LIMIT = re.compile(
    r"(detect|quanti|report)\w* (\w+ )?(limit|level)"
    r"|limite? (of|de|di) (detec|quanti|cuanti|rileva)"
    r"|(nachweis|bestimmungs|detectie|rapportage)gren|\b(l?lo[dq]|[mr]dl|mrl|pql|nwg|dl|rl)\b"
)
_CONCENTRATION_UNIT = re.compile(
    r"\b[mμunpk]?(g|mol|eq|bq|iu)\s*[/ _]\s*[mdμuk]?(l|g|m3)\b|\b(pp[mbt]|cfu|mpn|ntu|copies)\b"
    r"|м?к?г/[лкд]"
)
_CONCENTRATION = re.compile(
    r"\b(conc|kon[cz]entra|concentra|teneur|analyte|residue|titer|titre|viral|концентрац)"
    r"|gehalt|濃度|浓度|^(as|cd|cr|cu|hg|mn|ni|pb|se|zn|no3|nh[34]|tce|pce)$"
    r"|\b(arsen|lead\b|zin[ck]|copper|cadmi|mercur|chromium|nickel|manganese|selenium|nitra|nitri"
    r"|ammoni|phosph|chlorid|fluorid|sul(f|ph)at|benzene|atrazine|blei\b|kupfer|plomb|plomo)"
)
_LIFE = re.compile(
    r"\b(times?|life(time)?s?|lives|hours?|hrs?|h|minutes|k?cycles?|days?|weeks?|months?|years?|age"
    r"|miles|mileage|km|distance|duration|survival|futime|ttf|nf|revolutions"
    r"|tage|monate|heures|jours|mois|duree|vie|temps|horas|dias|meses|ciclos|tiempo|vida|duracion"
    r"|ore|cicli|tempo|durata|uren|cykl\w*|czas)\b"
    r"|dauer|lastspiel|lastwechsel|schwingspiel|zyklen|stunden|zeit\b|levensduur"
    r"|цикл|наработк|время|час|寿命|時間|时间|サイクル|循环|수명"
)
_LOAD = re.compile(
    r"\b(loads?|force|strength|stress|pressure|torque|voltage|fmax|last|carga|fuerza|forza|carico"
    r"|resistencia|resistenza|contrainte|k?n|[kmg]pa|[kmp]si|lbf|kv)\b"
    r"|kraft|festigkeit|bruchlast|spannung|сила|нагрузк|прочност|荷重|強度|强度|载荷"
)
_QUANTITIES: dict[Quantity, re.Pattern[str]] = {
    "life": _LIFE,
    "concentration": _CONCENTRATION,
    "load": _LOAD,
}


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """In lower case, and without the accents of Latin letters."""
    parts = unicodedata.normalize("NFKD", text.casefold())
    return unicodedata.normalize("NFC", re.sub(r"(?<=[a-z])[\u0300-\u036f]+", "", parts))


def key(name: str) -> str:
    """A column's name without its case, punctuation or unit."""
    bare = re.sub(r"[\[(].*?[\])]", " ", unicodedata.normalize("NFC", name).casefold())
    return " ".join(re.findall(r"[^\W_]+|#", bare))


def words(name: str) -> list[str]:
    """The words of a name without its unit: "ZincCen2 (mg/L)" has zinc, cen and 2."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", name)
    return re.findall(r"\d+|[^\W\d_]+", folded(key(spaced)))


def as_words(name: str) -> str:
    """A name's `words`, with spaces between them."""
    return " ".join(words(name))


def unit_in(name: str) -> str:
    """The unit in a name's brackets, or ""."""
    for inside in re.findall(r"[\[(]\s*(.*?)\s*[\])]", name):
        if UNIT.fullmatch(inside):
            return str(inside)
    return ""


def names_an_identifier(name: str) -> bool:
    return bool(_IDENTIFIER.fullmatch(key(name)))


def names_one_specimen(name: str) -> bool:
    return bool(_ONE_SPECIMEN.fullmatch(folded(key(name))))


def names_a_limit(name: str) -> bool:
    """Whether the whole name is one of the usual ones for a limit."""
    return bool(_LIMIT.fullmatch(key(name)))


def mentions_a_detection_limit(name: str) -> bool:
    return bool(_DETECTION_LIMIT.search(as_words(name)))


def quantity(name: str, unit: str) -> Quantity | None:
    """What a column measures, or None if neither its name nor its unit says."""
    if _CONCENTRATION_UNIT.search(folded(f"{name} {unit}")):
        return "concentration"
    for kind, pattern in _QUANTITIES.items():
        if pattern.search(f"{as_words(name)} {as_words(unit)}".strip()):
            return kind
    return None
