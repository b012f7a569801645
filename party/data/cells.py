"""What the text of one cell means. Files and databases follow the same rules."""

import re

from dphot.text import INVISIBLE, name_key, tidy

PLAIN_NUMBER = r"[+-]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][+-]?[0-9]+)?"
"""A number that Python, polars and PostgreSQL all read as the same float."""

SPACES = (
    " \t\n\r\v\f\x85\xa0\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a"
    "\u2028\u2029\u202f\u205f\u3000"
)
"""Unicode's white space, which polars strips. Python strips four control characters besides."""

ID_PADDING = " \t\n\r\v\f\xa0" + INVISIBLE
ID_FOLDS = {"ς": "σ", "\u0307": ""}
"""With these after lowering, each letter lowers alone and to one: Σ wherever it stands, and İ."""
WHOLE_ID = r"^(?:[+-]?0*(0)|(?:[+]|(-))?0*([1-9][0-9]*))(?:[.,]0{0,2})?$"
"""An id that is a whole number. Its three groups together are the number's plain form."""

_FOLD = str.maketrans(ID_FOLDS)
_PLAIN_NUMBER = re.compile(PLAIN_NUMBER)
_WHOLE = re.compile(WHOLE_ID)


def plain_number(text: str) -> float | None:
    return float(text) if _PLAIN_NUMBER.fullmatch(text) else None


def fold_case(text: str) -> str:
    return text.lower() if text.isascii() else text.lower().translate(_FOLD)


def id_key(text: str) -> str:
    """The form in which ids are equal. polars and PostgreSQL take the same three steps.

    >>> id_key(" Ä1"), id_key("007"), id_key("7.0\\r"), id_key("7.000")
    ('ä1', '7', '7', '7.000')
    """
    key = fold_case(text.strip(ID_PADDING))
    return "".join(whole.groups("")) if (whole := _WHOLE.match(key)) else key


def column_key(name: str) -> str:
    """The form in which a source's column names are equal."""
    # Plain ASCII has nothing to tidy or normalise, and a wide header has many names.
    return " ".join(name.split()).lower() if name.isascii() else name_key(tidy(name))
