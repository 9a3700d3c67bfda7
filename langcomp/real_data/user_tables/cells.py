"""What a cell holds: a name, a number, or nothing."""

import re
import unicodedata

is_number = re.compile(r"[-+]?[0-9][0-9.,' \u2019_]*([eE][-+]?[0-9]+)?").fullmatch
is_year = re.compile(r"(19[0-9]|20[0-4])[0-9]").fullmatch
is_withheld = re.compile(r"(?i)\([a-z]{1,2}\)|x|\.{2,3}|\u2026").fullmatch  # in a census
_MISSING = {"", "-", "\u2013", "\u2014", "?", "na", "n/a", "#n/a", "nan", "null", "unknown"}


class Valueless(str):
    """A workbook's cell whose formula was never calculated, or gave an error."""

    advice = "(a formula without a result; recalculate the workbook and save it)"


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def folded(text: str) -> str:
    """A form of the text that ignores case, spacing, and how an accent is encoded."""
    return " ".join(unicodedata.normalize("NFC", text).casefold().split())


def unaccented(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
