"""A result in a terminal."""

import textwrap
from collections.abc import Sequence

from dphot.console.tables import text_table
from dphot.results import design, differences, facts, table_one, wording
from dphot.results.grid import Grid
from dphot.results.onlookers import who_learned
from dphot.results.outcome import Described, Outcome, Released

_WIDTH = 80
_MOST_SITES = 12
# Between two columns of a table, and above its first line.
_GAP, _HEADER_LINES = 3, 2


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
    return _framed(
        result,
        paragraph(f"{wording.verdict(result)} {wording.finding(result)}")
        + "\n"
        + paragraph(wording.evidence(result)),
        paragraph(f"{differences.heading(result)}:"),
        *map(_table, differences.grids(result)),
        paragraph(wording.reading(result)),
    )


def description_as_text(result: Described) -> str:
    study = result.definition
    if table_one.is_one_count(study):
        return _framed(result, "\n".join(map(paragraph, table_one.answer(result))))
    whole = table_one.grid(result)
    bounds = "; ".join(f"{name}, {span}" for name, span in design.clipped(study))
    return _framed(
        result,
        paragraph(f"{table_one.title(result)}:"),
        *map(_table, _fitted(whole) if study.variables else [whole]),
        paragraph(" ".join(table_one.notes(result))),
        more=[("Bounds", bounds)] if bounds else [],
    )


def _framed(result: Released, *body: str, more: Sequence[tuple[str, str]] = ()) -> str:
    blocks = [
        paragraph(f'Study "{result.study}": {facts.settings(result.definition)}'),
        *(paragraph(warning, "!! ") for warning in facts.warnings(result)),
        *body,
        labelled([*more, *facts.facts(result, _MOST_SITES)]),
        "Who could learn what:\n" + labelled(who_learned(result), "  "),
    ]
    return "\n\n".join(blocks)


def _cells(grid: Grid) -> list[list[str]]:
    """The header and the lines. A heading is left blank, so that it widens no column."""
    return [
        [grid.corner, *grid.header],
        *(
            ["  " * line.indented + line.label, *line.cells]
            if line.cells
            else [""] * (1 + len(grid.header))
            for line in grid.lines
        ),
    ]


def _fitted(grid: Grid) -> list[Grid]:
    """The grid in as few parts as fit the terminal."""

    def width(part: Grid) -> int:
        columns = zip(*_cells(part), strict=True)
        return sum(max(map(len, column)) + _GAP for column in columns) - _GAP

    for count in range(1, len(grid.header)):
        if max(map(width, parts := grid.split(count))) <= _WIDTH:
            return parts
    return grid.split(len(grid.header))


def _table(grid: Grid) -> str:
    header, *rows = _cells(grid)
    shown = text_table(header, rows, "l" + grid.align).splitlines()
    for at, line in enumerate(grid.lines, _HEADER_LINES):
        if line.kind == "heading":
            shown[at] = paragraph(line.label)
    return "\n".join([paragraph(grid.caption), *shown] if grid.caption else shown)
