"""What a column's heading says that it holds."""

import re
import unicodedata
from itertools import pairwise
from typing import NamedTuple


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


class Kind(NamedTuple):
    """A kind of table, and the words that head its sizes."""

    option: str
    item: str
    member: str
    plain: frozenset[str]
    vague: frozenset[str]  # enough only when no unknown word stands beside them


_FIRST_LANGUAGE = _set("l1 native first mother muttersprachler")
_LANGUAGE = _set("language lang languoid sprache langue lengua idioma")
_LANGUAGES = _set("languages langs sprachen langues lenguas idiomas")
_FAMILY = _set("family familie sprachfamilie famille familia")
_FAMILIES = _set("families familien familles familias")
_SPEAKERS = _set("speakers speaker users sprecher sprecherzahl locuteurs hablantes falantes")
_TALLY = _set("count counts frequency freq n number num anzahl haufigkeit")
_CODE = _set("glottocode iso iso639 iso6393 iso639p3code code")
_NAME = _LANGUAGE | _CODE | _set("name id")
_FILLER = _TALLY | _set(
    "no nr nb of the in as de der nombre numero zahl total all est estimate estimated approx "
    "world worldwide global living known census tongue from x s language lang size "
    "ethnologue asjp glottolog unesco wikipedia"
)
_SHARES = _set("percent percentage pct share proportion fraction")
_OTHER_THINGS = _SHARES | _set(
    "id ids index idx row rank ranking code iso year years date jahr annee ano age century lat "
    "latitude lon long lng longitude area km km2 elevation altitude density "
    "class category magnitude internet additional genera branches tones ratio "
    "rate growth change log log2 ln mean average median "
    "cumulative error sd l2 second 2nd non nonnative foreign learners ethnic country countries "
    "national gdp status level egids vitality score page pages phonemes vowels consonants words "
    "dialects sample to"
)
_UNITS = {
    10**2: r"hundreds?",
    10**3: r"(in)?thousands?|tausend\w*|tsd|тыс|miles|milliers|k|1?000s?|1e3",
    10**5: r"lakhs?",
    10**6: r"(in)?mil[lj]i?oe?n\w*|milhoes|млн|mio|mill|mln|mn|m|1?000000s?|1e6",
    10**7: r"crores?",
    10**9: r"billions?|bn|milliards?|milliarden|mrd|1e9",
}

SPEAKERS = Kind("--speakers", "language", "speaker", _SPEAKERS, _set("population pop size"))
FAMILIES = Kind("--families", "family", "language", _LANGUAGES, _set("size members"))


def words(text: str) -> list[str]:
    """In lower case, without accents or years. L1_Users and l1Users are the same two words."""
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    text = re.sub(r"(?<=[a-z])(?=[A-Z0-9]{2}|[A-Z])|(?<=[0-9])(?=[A-Z][a-z])", " ", text).lower()
    text = re.sub(r"(speakers|population)", r" \1 ", re.sub("log ?10", "log", text))
    text = re.sub(r"(?<=[0-9])[,.' ](?=000)", "", text.replace("%", " percent "))
    text = re.sub(r"\bx(?=1)", "", re.sub(r"(?<![0-9])10(\^|\*\*)?(?=[369]\b)", "1e", text))
    return [word for word in re.findall(r"[^\W_]+", text) if not re.fullmatch(r"(19|20)\d\d", word)]


def _unit(word: str) -> int:
    return next((unit for unit, names in _UNITS.items() if re.fullmatch(names, word)), 1)


def unit(heading: str) -> int | None:
    """What one stands for under this heading. None if it hints at a unit that is not clear."""
    found = words(heading)
    units = [_unit(word) for word in found if _unit(word) > 1]
    unclear = {"mil", "mm", "tens", "over", "above", "than"} & {*found}
    if len(units) > 1 or (units and unclear) or {"mil", "mm"} & unclear:
        return None
    if any(re.fullmatch(r"1?0+[skm]?|1e\d+", word) and _unit(word) == 1 for word in found):
        return None
    return units[0] if units else 1


def names_a_unit(note: str) -> bool:
    """Such as "Figures in thousands", but not "Languages of over a million"."""
    found = ["in", *words(re.sub(r"[(\[:,]", " in ", note))]
    return any(a == "in" and len(b) > 1 and _unit(b) > 1 for a, b in pairwise(found))


def is_other_thing(heading: str, kind: Kind) -> bool:
    found = {*words(heading)}
    if kind is FAMILIES:
        others = _SPEAKERS | {"population", "pop", "l1"}
    else:
        others = frozenset() if found & _SPEAKERS else _LANGUAGES
        found -= {"l1", "l2"} if {"l1", "l2"} <= found else set()  # all speakers together
        found -= {"country"} if found & _SPEAKERS else set()  # unlike a country's population
    rate = "per" in found and not found & (_FAMILY if kind is FAMILIES else _LANGUAGE)
    return (
        rate
        or heading.lower() in ("#", "no", "no.", "nr", "nr.")
        or bool(found & (_OTHER_THINGS | others))
    )


class Evidence(NamedTuple):
    strength: int  # 0 is none
    clear: bool  # every word is understood


def evidence(heading: str, kind: Kind) -> Evidence:
    """That this heads the sizes."""
    found = {word for word in words(heading) if _unit(word) == 1}
    if is_other_thing(heading, kind):
        return Evidence(0, False)
    first = _FIRST_LANGUAGE if kind is SPEAKERS else frozenset()
    own = _FAMILY if kind is FAMILIES else _LANGUAGES
    clear = found <= _FILLER | kind.plain | kind.vague | first | own | {"per"}
    if heading.lower() == f"{kind.member}s":
        return Evidence(4, True)
    if "l2" in found:
        return Evidence(2, True)
    if found & first and (found & (kind.plain | kind.vague) or found <= {"l1", "native"}):
        return Evidence(3, clear)
    if found & kind.plain or "muttersprachler" in found & first:
        return Evidence(2, clear)
    if kind is FAMILIES and found & _LANGUAGE and found & _TALLY:
        return Evidence(2, clear)
    return Evidence(int(clear and bool(found & kind.vague)), clear)


def _only(heading: str, needed: frozenset[str], allowed: frozenset[str] = frozenset()) -> bool:
    found = {*words(heading)}
    return bool(found & needed) and found <= needed | allowed


def is_tally(heading: str, kind: Kind) -> bool:
    """How many items have the row's size, as in a histogram."""
    items = _FAMILIES if kind is FAMILIES else _LANGUAGES
    singular = _FAMILY if kind is FAMILIES else _LANGUAGE
    found = {*words(heading)}
    if found & items:
        return not found & (_OTHER_THINGS | kind.plain)
    return _only(heading, _TALLY, singular | _set("of total"))


def cannot_count(heading: str) -> bool:
    """That this is no kind of frequency."""
    return (
        is_name(heading) or is_family(heading) or bool({*words(heading)} & _OTHER_THINGS - _SHARES)
    )


def is_family(heading: str) -> bool:
    return _only(heading, _FAMILY, _NAME | _set("top level toplevel glottolog wals"))


def is_language(heading: str) -> bool:
    return _only(heading, _LANGUAGE, _NAME)


def is_code(heading: str) -> bool:
    return _only(heading, _CODE, _LANGUAGE | _set("639 3 6393 p3code 639p3code"))


def is_name(heading: str) -> bool:
    return _only(heading, _NAME) or is_code(heading)


def familiarity(cell: str) -> int:
    """How much a cell looks like a heading."""
    found = [evidence(cell, kind) for kind in (SPEAKERS, FAMILIES)]
    if is_name(cell) or is_family(cell) or is_tally(cell, FAMILIES) or any(map(all, found)):
        return 2
    return int(any(strength for strength, _ in found))
