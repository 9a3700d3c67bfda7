"""Family sizes: from a column of numbers, or counted from each language's family."""

import re
from collections import Counter, defaultdict
from functools import lru_cache

import numpy as np

from langcomp.errors import InputError
from langcomp.real_data.user_tables import sizes as by_size
from langcomp.real_data.user_tables.cells import Valueless, folded, is_missing, unaccented
from langcomp.real_data.user_tables.files import Row
from langcomp.real_data.user_tables.table import NAMING, Table
from langcomp.real_data.user_tables.totals import label

_ISOLATE = re.compile(r"\bisol(ates?|ated|at|iert)\b|^none$")
# Glottolog's eight pseudo-families by code and by name, and their like in WALS and Ethnologue.
_NO_FAMILY = re.compile(
    r"\b(arti1236|book1242|mixe1287|pidg1258|sign1238|spee1234|unat1236|uncl1493|bookkeeping"
    r"|pidgins?|creoles?|artificial|constructed|mixed|sign|speech register|unattested"
    r"|unclassifi(able|ed))\b|^(others?|unknown|\?)$"
)
_GLOTTOCODE = re.compile("[a-z]{4}[0-9]{4}")
_MOST_ISOLATES = 0.2  # of the languages; Glottolog has 2%, and about 10% in South America


def read_families(table: Table) -> np.ndarray:
    if (column := _family_column(table)) is not None:
        return _count_members(table, column)
    how, found = by_size.read_sizes(table)
    for row in [row for row in table.rows if row.line in found]:
        if _ISOLATE.search(name := _spelling(label(row))):  # "Isolates, 183"
            found[row.line] = (1, found[row.line][0] * found[row.line][1])
        elif _NO_FAMILY.search(name):
            del found[row.line]
    return by_size.report(table, how, found)


def _family_column(table: Table) -> int | None:
    """The column of each language's family, or None if the table has no row per language."""
    by_language = table.headed("language") or "level" in map(str.lower, table.header)
    coded = [k for k in table.headed("family") if re.search("(?i)id$|code", table.header[k])]
    found = [
        k for k in table.headed("family") if k not in table.numeric or by_language or k in coded
    ]
    if (named := table.named_column) is not None:
        worded = named not in table.numeric and named not in table.headed("size")
        return named if worded or named in found else None
    found = [k for k in found if table.filled[k]]
    if not (found := [k for k in found if table.header[k].lower() == "family"][:1] or found):
        return None
    groups = [Counter(filter(_is_family, map(_spelling, table.filled[k]))) for k in found]
    sized = {*table.headed("size", "tally", "items")} & {*table.numeric}
    if max(groups[0].values(), default=1) == 1:
        return found[0] if by_language and not sized else None
    if sized and not by_language:
        raise table.refusal(f"{table.name(found[0])} repeats, so a row may not be a whole family")
    if len({tuple(sorted(n for n in group.values() if n > 1)) for group in groups}) > 1:
        raise table.refusal(f"{' and '.join(map(table.name, found))} give different families")
    return found[0]


def _count_members(table: Table, column: int) -> np.ndarray:
    name, rows = table.name(column), _languages(table, column)
    for row in [row for row in rows if isinstance(row.cell(column), Valueless)]:
        raise InputError(f"{table.place}:{row.line}: cannot read {name} {Valueless.advice}")
    families = [_spelling(row.cell(column)) for row in rows]
    members = Counter(filter(_is_family, families))
    if 2 * sum(bool(re.search("[,;>/]", family)) for family in members) > len(members):
        raise table.refusal(f"{name} holds whole classifications, not just families")
    isolates, empty = len(rows) - members.total(), sum(map(is_missing, families))
    sizes = Counter([*members.values(), *[1] * isolates])
    if empty and sizes[1] == len(rows) and "level" not in map(str.lower, table.header):
        table.doubt(f"no family repeats in {name}; fill it in every row")
    elif empty > max(4, _MOST_ISOLATES * len(rows)) or sizes[1] > max(20, len(rows) / 2):
        share = f"{sizes[1]:,} of {len(rows):,} languages would be isolates"
        table.warn_of_rows(f"judging by {name}, {share}, which is far more than in the world")
    spellings = defaultdict(list)
    for family in members:
        spellings[re.sub(r"\W|[\u02b9-\u02bf]", "", unaccented(family))].append(repr(family))
    for alike in [" and ".join(same) for same in spellings.values() if same[1:]][:5]:
        table.warn(f"{alike} differ only in punctuation or accents, but count separately")
    by_size.check_names(
        table, rows, [k for k in table.headed(*NAMING) if k in table.names and k != column]
    )
    how = f"column {name} as each language's family"
    how += f" ({isolates:,} with none, taken as isolates)" if isolates else ""
    return by_size.report(table, how, dict(enumerate(sizes.items())), {row.line for row in rows})


def _languages(table: Table, column: int) -> list[Row]:
    """The rows that are languages, and not groups, totals, footnotes or unidentified entries.

    The difficulty is a row without a family. It may be an isolate, which counts. But it may also
    be a family's own row, which other rows refer to, or an entry that has no code where the
    languages have one. Rows whose Language_ID names another row are dialects.
    """
    rows = by_size.item_rows(table)
    rows = [row for row in rows if (column and row.cell(column)) or not row.is_footnote]
    empty = {row.line for row in rows if is_missing(row.cell(column))}
    families = {row.cell(column) for row in rows if row.line not in empty}
    codes = {k for k in table.headed("name") if any(map(_GLOTTOCODE.fullmatch, table.filled[k]))}
    cldf = {heading.lower(): k for k, heading in enumerate(table.header)}
    standard = {cldf[name] for name in ("glottocode", "iso639p3code") if name in cldf}
    codes = (standard if len(standard) == 2 else {*codes, *table.headed("code")}) - {column}
    uncoded = {row.line for row in rows if all(is_missing(row.cell(k)) for k in codes)}
    # Where languages have codes, a row with neither code nor family is not known to be one.
    coded = 2 * len(uncoded - empty) < len(rows) - len(empty)
    skipped = empty & uncoded if coded else set()
    # A column links rows to groups if it is headed so, or leads to a row named like a family.
    heads = {row.line for row in rows if row.line in empty and families.intersection(row.cells)}
    for k in table.filled:
        if k in table.headed("parent"):
            # Where few rows have a parent, those rows may well be dialects of a language.
            nested = coded or 2 * len(table.filled[k]) > len(rows)
            skipped |= by_size.referred_to(table, rows, k) & (empty | uncoded if nested else empty)
        elif heads and k not in table.numeric:
            lines = by_size.referred_to(table, rows, k)
            if heads & lines:
                skipped |= lines & empty
    if "level" not in cldf and "id" in cldf and (link := cldf.get("language_id")) is not None:
        by_id = {row.cell(cldf["id"]): row.line for row in rows}
        if dialects := {it.line for it in rows if by_id.get(it.cell(link), it.line) != it.line}:
            skipped |= dialects
            table.warn("dialects are left out, but without a Level, subgroups count as languages")
    rows = [row for row in rows if row.line not in skipped]
    return [row for row in rows if not _NO_FAMILY.search(_spelling(row.cell(column)))]


def _is_family(name: str) -> bool:
    return not (is_missing(name) or _ISOLATE.search(name) or _NO_FAMILY.search(name))


@lru_cache(maxsize=4096)
def _spelling(name: str) -> str:
    return folded(re.sub(r"[-_\u2010-\u2014]", " ", name))
