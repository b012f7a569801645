"""What the text of one cell means. Files and databases follow the same rules."""

from dphot.text import label_key, name_key, tidy

USUAL_MISSING = frozenset(
    map(label_key, ("", "NA", "N/A", "NaN", "NULL", ".", "?", "#N/A", "<NA>", r"\N"))
)

PLAIN_NUMBER = r"[+-]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][+-]?[0-9]+)?"
"""A number that Python, polars and PostgreSQL all read as the same float."""


def column_key(name: str) -> str:
    """The form in which a source's column names are equal."""
    # Plain ASCII has nothing to tidy or normalise, and a wide header has many names.
    return " ".join(name.split()).lower() if name.isascii() else name_key(tidy(name))
