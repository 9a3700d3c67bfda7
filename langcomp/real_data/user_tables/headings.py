"""What a column's heading says that it holds."""

import re
from functools import lru_cache
from typing import NamedTuple

from langcomp.real_data.user_tables.cells import unaccented


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_FIRST_LANGUAGE = _set("l1 native first mother muttersprachler")
_LANGUAGE = _set("language lang languoid tongue sprache langue lengua idioma")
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
    "ethnologue asjp glottolog unesco wikipedia per"
)
_OTHER_THINGS = _set(
    "id ids index idx row rank ranking code iso year years date jahr annee ano age century lat "
    "latitude lon long lng longitude area km km2 elevation altitude density "
    "class category magnitude internet additional genera branches tones ratio "
    "rate growth change log log2 ln mean average median "
    "cumulative error sd l2 second 2nd non nonnative foreign learners ethnic country countries "
    "national gdp status level egids vitality score page pages phonemes vowels consonants words "
    "dialects sample to percent percentage pct share proportion fraction"
)
_NUMBERING = _set("# no no. nr nr.")
_UNITS = {
    10**2: r"hundreds?",
    10**3: r"(in)?thousands?|tausend\w*|tsd|тыс|miles|milliers|k|1?000s?|1e3",
    10**5: r"lakhs?",
    10**6: r"(in)?mil[lj]i?oe?n\w*|milhoes|млн|mio|mill|mln|mn|m|1?000000s?|1e6",
    10**7: r"crores?",
    10**9: r"billions?|bn|milliards?|milliarden|mrd|1e9",
}
# Each role's needed and allowed words. A heading takes the first role for which it has one of the
# needed words, and no word that is not allowed.
_ROLES = {
    "family": (_FAMILY, _NAME | _set("top level toplevel glottolog wals")),
    "code": (_CODE, _LANGUAGE | _set("639 3 6393 p3code 639p3code")),
    "language": (_LANGUAGE, _NAME | {"mother"}),
    "name": (_NAME, _NAME),
    "parent": (_set("parent parentid"), _NAME),
    "country": (_set("country"), _NAME),
    "unit": (_set("unit units scale"), _set("")),
    "tally": (_TALLY, _LANGUAGE | _FAMILY | _set("of total")),
}


class Kind(NamedTuple):
    """A kind of table: its items, and the members that make an item's size."""

    option: str
    item: str
    member: str
    most_members: int  # more than the world has


SPEAKERS = Kind("--speakers", "language", "speaker", 9 * 10**9)
FAMILIES = Kind("--families", "family", "language", 10**4)


class Heading(NamedTuple):
    role: str  # one of _ROLES, "size", "items" (a plainly headed tally), "other" or "unknown"
    rank: int = 0  # how well it heads the sizes; 1 is vague, as "Population" is
    clear: bool = False  # it heads sizes, and every word is understood


def words(text: str) -> set[str]:
    """In lower case, without accents or years. L1_Users and l1Users are the same two words."""
    text = unaccented(text).replace("%", " percent ")
    text = re.sub(r"(?<=[a-z])(?=[A-Z0-9]{2}|[A-Z])|(?<=[0-9])(?=[A-Z][a-z])", " ", text).lower()
    text = re.sub(r"(speakers|population)", r" \1 ", re.sub("log ?10", "log", text))
    text = re.sub(r"(?<=[0-9])[,.' ](?=000)", "", text)
    text = re.sub(r"\bx(?=1)", "", re.sub(r"(?<![0-9])10(\^|\*\*)?(?=[369]\b)", "1e", text))
    return {word for word in re.findall(r"[^\W_]+", text) if not re.fullmatch(r"(19|20)\d\d", word)}


@lru_cache(maxsize=1024)
def interpret(heading: str, kind: Kind) -> Heading:
    """Tell from a heading's words what its column holds.

    Columns of sizes are ranked: 4 for just "speakers" or "languages", 3 for first-language
    speakers, 2 for other headings with such a word, and 1 for a vague one such as "Population".
    """
    found = {word for word in words(heading) if _unit(word) == 1}
    if kind is SPEAKERS:
        plain, vague = _SPEAKERS | {"muttersprachler"}, _set("population pop size")
        item, items, first = _LANGUAGE, _LANGUAGES, _FIRST_LANGUAGE
        # The speakers in a country are not its population, and L1 + L2 are all speakers.
        others = _OTHER_THINGS - {"country" if found & plain else "", "l2" if "l1" in found else ""}
    else:
        plain, vague = _LANGUAGES | (_LANGUAGE if found & _TALLY else set()), _set("size members")
        item, items, first = _FAMILY, _FAMILIES, frozenset()
        others = _OTHER_THINGS | _SPEAKERS | _set("population pop l1")
    for role, (needed, allowed) in _ROLES.items():
        if found & needed and found <= needed | allowed and not found & plain:
            return Heading(role)
    if found & others or ("per" in found and not found & item) or heading.lower() in _NUMBERING:
        return Heading("other")
    if found & items and not found & plain:
        return Heading("items")
    clear = found <= _FILLER | plain | vague | first | item | items | {"l2"}
    if (
        found & first
        and "l2" not in found
        and (found & (plain | vague) or found <= {"l1", "native"})
    ):
        return Heading("size", 3, clear)
    if found & plain or "l2" in found:
        return Heading("size", 4 if heading.lower() == f"{kind.member}s" else 2, clear)
    if found & vague:
        return Heading("size", 1, True) if clear else Heading("other")
    return Heading("unknown")


def familiarity(cell: str) -> int:
    """How much a cell looks like a heading."""
    found = [interpret(cell, kind) for kind in (SPEAKERS, FAMILIES)]
    return max(2 if x.clear or x.role in _ROLES else bool(x.rank) for x in found)


def _unit(word: str) -> int:
    return next((unit for unit, names in _UNITS.items() if re.fullmatch(names, word)), 1)


def unit(heading: str) -> int | None:
    """The factor for the numbers under this heading, or None if it hints at an unclear unit."""
    units = [_unit(word) for word in words(heading) if _unit(word) > 1]
    unclear = r"mil|mm|1?0+[skm]?|1e\d+" + ("|tens|over|above|than" if units else "")
    if len(units) > 1 or any(re.fullmatch(unclear, w) and _unit(w) == 1 for w in words(heading)):
        return None
    return units[0] if units else 1


def names_a_unit(remark: str) -> bool:
    """True for "Figures in thousands", but not for "Languages of over a million"."""
    found = re.findall(r"(?:^|\bin\b|[(\[:,])\W*(?=(\S+)(?!\S| of (?!speak|pe)))", remark.lower())
    return any(len(word) > 2 and _unit(word) > 1 for text in found for word in words(text))
