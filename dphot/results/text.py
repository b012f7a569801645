"""A result in a terminal."""

import textwrap
from collections.abc import Sequence

from dphot.console.tables import text_table
from dphot.results import wording
from dphot.results.onlookers import who_learned
from dphot.results.outcome import Outcome

_WIDTH = 80
_MOST_SITES = 12


def paragraph(text: str, first: str = "") -> str:
    """Wrapped text that hangs from `first`. No equation is broken at its sign."""
    bound = text.replace(" = ", "\0=\0")
    lines = textwrap.fill(
        bound,
        _WIDTH,
        initial_indent=first,
        subsequent_indent=" " * len(first),
        break_long_words=False,
        break_on_hyphens=False,
    )
    return lines.replace("\0", " ")


def labelled(lines: Sequence[tuple[str, str]], indent: str = "") -> str:
    width = max(len(label) for label, _ in lines) + 2
    return "\n".join(paragraph(text, indent + label.ljust(width)) for label, text in lines)


def as_text(result: Outcome) -> str:
    header = wording.table_header(result)
    cells = [(row.name, row.estimate, row.interval, row.unit) for row in wording.rows(result)]
    columns = 4 if any(row[3] for row in cells) else 3
    blocks = [
        paragraph(f'Study "{result.study}": {wording.settings(result.definition)}'),
        *(paragraph(warning, "!! ") for warning in wording.warnings(result)),
        paragraph(f"{wording.verdict(result)} {wording.finding(result)}")
        + "\n"
        + paragraph(wording.evidence(result)),
        paragraph(f"{wording.table_title(result)}:"),
        text_table(header[:columns], (row[:columns] for row in cells), "lrr"),
        paragraph(wording.reading(result)),
        labelled(wording.facts(result, _MOST_SITES)),
        "Who could learn what:\n" + labelled(who_learned(result), "  "),
    ]
    return "\n\n".join(blocks)
