"""Signs that a column does not mean what it is read as: a wrong unit, a code, a mistyped label."""

import unicodedata
from collections.abc import Collection, Mapping, Sequence

from dphot.text import quoted
from party.data.codes import Extent, likely_codes
from party.data.columns import listing
from party.data.mapping import NOT_MAPPED, Grouping, Measure

_MUCH_CLIPPED = 0.05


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
    if codes := likely_codes(measure, extent):
        *first, last = (f"{code:.10g}" for code in codes)
        named = f"{', '.join(first)} or {last}" if first else last
        advice = (
            "look like codes for a missing value. If they are, list them"
            if first
            else "looks like a code for a missing value. If it is one, list it"
        )
        found.append(
            f"{quoted(measure.name)} is {named} in {sum(codes.values()):,} of {used:,} rows, "
            f"which {advice} under missing."
        )
    if clipped > _MUCH_CLIPPED * used:
        bounds = measure.variable
        found.append(
            f"{quoted(measure.name)} is outside {bounds.min:g} to {bounds.max:g}"
            f"{' ' + bounds.unit if bounds.unit else ''} in {clipped:,} of {used:,} rows "
            f"({clipped / used:.0%}), which are clipped. Check its unit."
        )
    return found
