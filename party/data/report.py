"""A contribution as `dphot-party check` shows it to the site."""

from typing import Any

from dphot.console.tables import text_table
from dphot.errors import InputError
from dphot.study.definition import Study
from dphot.text import quoted
from party.data.columns import listing
from party.data.contribution import Contribution


def level_warnings(study: Study, found: Contribution) -> list[str]:
    """A site may lack one of the groups. Raises if it lacks both."""
    absent = [level for level in study.groups.levels if level not in found.labels]
    if not absent:
        return []
    if found.rows == found.unselected:
        raise InputError(
            f"None of the {found.rows:,} rows matches where under [data] in the site file."
            if found.rows
            else "The data has its columns but no rows."
        )
    message = (
        f"No row has {' or '.join(map(quoted, absent))} in {quoted(study.groups.column)}. The "
        f"labels there are: {listing(found.labels)}. If the data uses other words, map them under "
        "labels in the site file."
    )
    if len(absent) == len(study.groups.levels):
        raise InputError(message)
    return [message]


def as_dict(study: Study, found: Contribution) -> dict[str, Any]:
    return {
        "format": 1,
        "study": study.name,
        "levels": study.groups.levels,
        "rows": found.rows,
        "n": found.summary.n,
        "mean": found.means,
        "clipped": found.clipped,
        "missing": found.missing,
        "incomplete": found.incomplete,
        "other_level": found.other_level,
        "unlabelled": found.unlabelled,
        "unselected": found.unselected,
        "labels": found.label_rows,
    }


def as_text(study: Study, found: Contribution) -> str:
    column, levels = study.groups.column, study.groups.levels
    others = [label for label in found.labels if label not in levels]
    left_out = {
        "a measurement is missing": found.incomplete,
        f"{column} is {listing(others)}": found.other_level,
        f"{column} is missing": found.unlabelled,
        "not selected by the site file": found.unselected,
    }
    rows = [
        *(
            (f"{n:,}", f"used: {column} is {quoted(level)}")
            for level, n in zip(levels, found.summary.n, strict=True)
        ),
        *((f"{n:,}", f"left out: {reason}") for reason, n in left_out.items() if n),
    ]
    variables = [
        (
            name,
            study.variables[name].unit,
            *("–" if mean is None else f"{mean:.5g}" for mean in means),
            f"{found.missing[name]:,}",
            f"{found.clipped[name]:,}",
        )
        for name, means in found.means.items()
    ]
    header = ("Variable", "Unit", *(f"Mean, {level}" for level in levels), "Missing", "Clipped")
    used = sum(found.summary.n)
    return "\n\n".join(
        (
            f"The study {quoted(study.name)} would use {used:,} of {found.rows:,} rows.",
            text_table(("Rows", "What happens to them"), rows, "rl"),
            text_table(header, variables, "llrrrr"),
            "These figures are exact and have no privacy noise. Keep them at the site.",
        )
    )
