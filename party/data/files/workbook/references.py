"""Which cells of its own sheet a formula refers to."""

import re
from collections.abc import Iterator, Mapping

from party.data.files.workbook.sheet import LAST_ROW, Area, Formula, Place, column_index

_CELL = r"\$?[A-Z]{1,3}\$?[0-9]+"
_TOKEN = re.compile(
    r'"[^"]*"'
    r"|(?P<sheet>'(?:[^']|'')+'!|(?:\[[0-9]+\])?[\w.]+!)?"
    rf"(?:(?P<first>{_CELL})(?::(?P<last>{_CELL}))?(?![\w(\[])"
    r"|(?P<left>\$?[A-Z]{1,3}):(?P<right>\$?[A-Z]{1,3})\b"
    r"|(?P<name>[\w.]+(?:\[(?:[^\[\]]|\[[^\[\]]*\])*\])?))"
)
_PARTS = re.compile(r"(\$?)([A-Z]+)(\$?)([0-9]+)")


def references(
    formula: Formula, at: Place, title: str, names: Mapping[str, Area]
) -> Iterator[Area]:
    """The areas, as they stand for the cell `at`.

    >>> formula = Formula("SUM(C$2:C7)+Other!A1", (8, 2), "stored")
    >>> list(references(formula, (9, 3), "Data", {}))
    [Area(top=2, left=3, bottom=8, right=3)]
    """
    moved = (at[0] - formula.written_at[0], at[1] - formula.written_at[1])
    for token in _TOKEN.finditer(formula.text):
        if token["sheet"] and token["sheet"][:-1].strip("'").replace("''", "'") != title:
            continue
        if token["first"]:
            yield _between(token["first"], token["last"] or token["first"], moved)
        elif token["left"]:
            yield _between(f"{token['left']}$1", f"{token['right']}${LAST_ROW}", moved)
        elif token["name"] and (named := names.get(token["name"].lower())):
            yield named


def _between(first: str, last: str, moved: Place) -> Area:
    (top, left), (bottom, right) = _place(first, moved), _place(last, moved)
    return Area(min(top, bottom), min(left, right), max(top, bottom), max(left, right))


def _place(address: str, moved: Place) -> Place:
    _, fixed_column, letters, fixed_row, digits, _ = _PARTS.split(address)
    return (
        int(digits) + (0 if fixed_row else moved[0]),
        column_index(letters) + (0 if fixed_column else moved[1]),
    )
