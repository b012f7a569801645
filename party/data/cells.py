"""What the text of one cell means. Files and databases follow the same rules."""

import re

from dphot.text import label_key, name_key

USUAL_MISSING = frozenset(
    map(label_key, ("", "NA", "N/A", "NaN", "NULL", ".", "?", "#N/A", "<NA>", r"\N"))
)

PLAIN_NUMBER = r"[+-]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][+-]?[0-9]+)?"
"""A number that Python, polars and PostgreSQL all read as the same float."""

INVISIBLE = "\u200b\u200e\u200f\u2060\ufeff"
"""Characters that come along with pasted text and that no editor shows."""

_TIDY = str.maketrans("\u2212", "-", INVISIBLE)
_COMMA_DECIMAL = re.compile(r"[+-]?[0-9]+,([0-9]{1,2}|[0-9]{4,})")


def tidy(text: str) -> str:
    """The text with single plain spaces, a plain minus sign and nothing invisible."""
    return " ".join(text.translate(_TIDY).split())


def cell_key(text: str) -> str:
    """The form in which labels and marks are equal: as `label_key`, and 1,0 is 1.0 too."""
    text = tidy(text)
    return label_key(text.replace(",", ".") if _COMMA_DECIMAL.fullmatch(text) else text)


def column_key(name: str) -> str:
    """The form in which a source's column names are equal."""
    # Plain ASCII has nothing to tidy or normalise, and a wide header has many names.
    return " ".join(name.split()).lower() if name.isascii() else name_key(tidy(name))
