"""Numbers as people and spreadsheets spell them."""

import math
import re
import unicodedata

# What exports write for "no value", in lower case. Spreadsheet errors, which begin with "#", count too.
_BLANKS = {"", "-", "--", "?", "n/a", "na", "nan", "null", "none", "nil", "\\n"}
_GROUPING = str.maketrans({" ": None, "'": None, "’": None, "−": "-"})
_ACCOUNTANTS_NEGATIVE = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}


def is_blank(text: str) -> bool:
    text = text.strip().lower()
    return text in _BLANKS or text.startswith("#")


def number(text: str, decimal_mark: str | None = None) -> float | None:
    """The value, or None for a blank. Raises ValueError for anything else, infinity included.

    A lone point or comma is the decimal mark, unless the table is known to use the other and three digits follow it.
    """
    if is_blank(text):
        return None
    text = unicodedata.normalize("NFKC", text).strip().translate(_GROUPING)
    if negative := _ACCOUNTANTS_NEGATIVE.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    for mark, other in (".,", ",."):
        whole, has_other, fraction = text.partition(other)
        if _GROUPED[mark].fullmatch(whole) and (has_other or decimal_mark == other or whole.count(mark) > 1):
            text = f"{whole.replace(mark, '')}.{fraction}"
            break
    value = float(text.replace(",", "."))
    if not math.isfinite(value):
        raise ValueError(text)
    return value
