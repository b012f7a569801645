"""The table of a study's variables, in what `dphot-party check` shows to the site."""

from collections.abc import Mapping, Sequence

from dphot.console.tables import text_table
from dphot.privacy.strata.summary import Comparisons, StrataSummary
from dphot.study.columns import Variable
from dphot.study.definition import Study
from party.data.contribution import Contribution

_Columns = dict[str, list[str]]
"""A variable's cells under each heading: one for each level, or one in all."""

_TEXT = ("Variable", "Unit", "Group")


def comparison_weights(study: Study, found: Contribution) -> dict[str, dict[str, int]]:
    """For each level that is compared with the last, each variable's comparable patients."""
    pairs = found.summary.pairs if isinstance(found.summary, Comparisons) else (found.summary,)
    return {
        level: dict(zip(study.variables, pair.weights.tolist(), strict=True))
        for level, pair in zip(study.levels, pairs, strict=False)
        if isinstance(pair, StrataSummary)
    }


def variables_table(study: Study, found: Contribution) -> str:
    """A test's two groups stand side by side. Other groups get a line each, to fit a terminal."""
    weights = comparison_weights(study, found) if study.ranks_rows else {}
    variables = [_columns(study, found, name, weights) for name in study.variables]
    if len(study.levels) == 2 and not study.describes:
        variables = [_side_by_side(columns, study.levels) for columns in variables]
    rows = [
        [cells[line] if line < len(cells) else "" for cells in columns.values()]
        for columns in variables
        for line in range(max(map(len, columns.values())))
    ]
    header = list(variables[0])
    return text_table(header, rows, "".join("l" if title in _TEXT else "r" for title in header))


def _columns(
    study: Study, found: Contribution, name: str, weights: Mapping[str, Mapping[str, int]]
) -> _Columns:
    variable, ranks = study.variables[name], study.method == "ranks"
    columns = {"Variable": [f"{name} − {variable.minus}" if variable.minus else name]}
    if not study.ranks_rows:
        columns["Unit"] = [variable.unit]
    if variable.reference is not None:
        columns["Reference"] = [_mean(variable, variable.reference)]
    if study.groups:
        columns["Group"] = list(study.levels)
    if ranks or study.describes:
        columns["Values"] = [f"{n:,}" for n in found.present[name]]
    if weights:
        columns["Comparable"] = [f"{pair[name]:,}" for pair in weights.values()]
    if not ranks:
        columns["Mean"] = [_mean(variable, mean) for mean in found.means[name]]
    columns["Missing"] = [f"{found.missing[name]:,}"]
    if not ranks:
        columns["Clipped"] = [f"{found.clipped[name]:,}"]
    return columns


def _side_by_side(columns: _Columns, levels: Sequence[str]) -> _Columns:
    wide: _Columns = {}
    for title, cells in columns.items():
        if len(cells) == 1:
            wide[title] = cells
        elif title != "Group":
            wide |= {f"{title}, {level}": [cell] for level, cell in zip(levels, cells, strict=True)}
    return wide


def _mean(variable: Variable, mean: float | None) -> str:
    if mean is None:
        return "–"
    if variable.yes_no:
        return f"{100 * mean:z.1f}{' points' if variable.minus else '%'}"
    return f"{mean:.5g}"
