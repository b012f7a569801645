"""Signs that a column does not mean what it is read as: a wrong unit, a code, a mistyped label."""

import math
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dphot.text import quoted
from party.data.columns import listing
from party.data.mapping import NOT_MAPPED, Grouping, Measure

_NINES = (99, 999, 9999, 99999, 999999, 99.9, 999.9, 99.99, 999.99)
_REFUSALS = (88, 888, 8888, 777, 7777, 998, 9998)
SUSPECTS = frozenset(
    map(float, (0, -1, -2, -7, -8, -9, *_NINES, *_REFUSALS, *(-n for n in _NINES + _REFUSALS)))
)
"""Numbers that often stand for "missing"."""

_MUCH_CLIPPED = 0.05
_ENOUGH_TO_TELL = 10


@dataclass(frozen=True, repr=False)
class Edge:
    """The least of some values. If it is a suspect, also its count and the next value above."""

    value: float = math.inf
    count: int = 0
    neighbour: float = math.inf

    def __or__(self, other: "Edge") -> "Edge":
        """The edge of both sets of values together."""
        if self.value == other.value:
            return Edge(self.value, self.count + other.count, min(self.neighbour, other.neighbour))
        low, high = (self, other) if self.value < other.value else (other, self)
        return Edge(low.value, low.count, min(low.neighbour, high.value))


@dataclass(frozen=True, repr=False)
class Extent:
    """Both ends of a variable's used values, in the site's unit. `high` is of their negatives."""

    low: Edge = Edge()
    high: Edge = Edge()

    def __or__(self, other: "Extent") -> "Extent":
        return Extent(self.low | other.low, self.high | other.high)


def no_rows(unselected: int) -> str:
    """What to say to a site that has no rows of its own."""
    if unselected:
        return f"None of the {unselected:,} rows matches where under [data] in the site file."
    return "The data has its columns but no rows."


def absent_levels(column: str, levels: Sequence[str], labels: Collection[str]) -> list[str]:
    """One sentence if some of the levels are not among the column's labels."""
    if not (absent := [level for level in levels if level not in labels]):
        return []
    named = " or ".join(map(quoted, absent)) if len(absent) <= 2 else f"any of {listing(absent)}"
    return [
        f"No row has {named} in {quoted(column)}. The labels there are: {listing(list(labels))}. "
        "If the data uses other words, map them under labels in the site file."
    ]


def label_cautions(
    grouping: Grouping, others: Mapping[str, int], unlabelled: int, rows: int
) -> list[str]:
    """What the site should look at in a column of labels. `others` counts the labels left out."""
    column = quoted(grouping.column)
    levels = {_outline(level): level for level in grouping.levels}
    found = [
        f"{column} is {quoted(label)} in {count:,} of {rows:,} rows, which are left out. If that "
        f"means {quoted(levels[_outline(label)])}, fix it or map it under labels."
        for label, count in others.items()
        if _outline(label) in levels
    ]
    if 2 * unlabelled > rows:
        found.append(
            f"{column} is missing in {unlabelled:,} of {rows:,} rows, which are left out. Each row "
            "needs its own label; a blank or merged cell does not repeat the one above."
        )
    return found


def _outline(label: str) -> str:
    """A label without its accents, its spaces and the punctuation around it."""
    letters = unicodedata.normalize("NFKD", label).casefold().removesuffix(NOT_MAPPED)
    kept = (char for char in letters if not unicodedata.combining(char) and char not in " _")
    return "".join(kept).strip(".,;:!*='\"")


def variable_cautions(measure: Measure, extent: Extent, clipped: int, used: int) -> list[str]:
    """What the site should look at in one variable."""
    found = []
    for sign, edge, far in ((1, extent.low, extent.high), (-1, extent.high, extent.low)):
        code = sign * edge.value + 0.0
        if edge.count and not measure.closed and _stands_apart(measure, code, edge, -far.value):
            found.append(
                f"{quoted(measure.name)} is {code:g} in {edge.count:,} of {used:,} rows, which "
                "looks like a code for a missing value. If it is one, list it under missing."
            )
    if clipped > _MUCH_CLIPPED * used:
        bounds = measure.variable
        found.append(
            f"{quoted(measure.name)} is outside {bounds.min:g} to {bounds.max:g}"
            f"{' ' + bounds.unit if bounds.unit else ''} in {clipped:,} of {used:,} rows "
            f"({clipped / used:.0%}), which are clipped. Check its unit."
        )
    return list(dict.fromkeys(found))


def _stands_apart(measure: Measure, code: float, edge: Edge, far_end: float) -> bool:
    converted = float(measure.convert(np.array(code)))
    outside = not measure.variable.min <= converted <= measure.variable.max
    if math.isinf(edge.neighbour):
        return outside or edge.count >= _ENOUGH_TO_TELL
    gap = edge.neighbour - edge.value
    if code == edge.value < 0 <= edge.neighbour:
        # The only negative number, unless the column is a scale such as −1, 0, 1.
        return outside or far_end > -code
    if outside:
        return code <= 0 or gap > 1
    # A gap of 1 is the step of a count or a score, whose 0 is a real value.
    return gap > max(1, (far_end - edge.neighbour) / (4 if code == 0 else 1))
