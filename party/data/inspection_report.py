"""An inspection as `dphot-party check` shows it to the site."""

from dataclasses import asdict
from itertools import islice
from typing import Any

from dphot.console.tables import text_table
from dphot.text import quoted
from party.data.inspection import Inspection
from party.data.report import KEEP_AT_SITE, skipped_lines

_MOST_LABELS_SHOWN = 6


def as_dict(found: Inspection) -> dict[str, Any]:
    """`rows` holds the unselected ones, as it does for a study."""
    return {"format": 1} | asdict(found) | {"rows": found.rows + found.unselected}


def as_text(found: Inspection) -> str:
    """The columns that could be read."""
    others = f", and {found.unselected:,} that it does not select" if found.unselected else ""
    parts = [f"The site file gives {found.rows:,} rows{others}."]
    if found.skipped:
        parts.append("\n".join(skipped_lines(found.skipped)))
    if found.variables:
        rows = [
            (name, v.unit, _number(v.min), _number(v.max), f"{v.missing:,}")
            for name, v in found.variables.items()
        ]
        parts.append(
            text_table(("Variable", "Unit", "Lowest", "Highest", "Missing"), rows, "llrrr")
        )
    if found.groups:
        groups = [(name, f"{g.missing:,}", _labels(g.labels)) for name, g in found.groups.items()]
        parts.append(text_table(("Group", "Missing", "Rows by label"), groups, "lrl"))
    return "\n\n".join([*parts, KEEP_AT_SITE])


def _number(value: float | None) -> str:
    return "–" if value is None else f"{value:.6g}"


def _labels(rows: dict[str, int]) -> str:
    shown = [f"{quoted(label)} {n:,}" for label, n in islice(rows.items(), _MOST_LABELS_SHOWN)]
    return ", ".join(shown) + ", …" * (len(rows) > len(shown))
