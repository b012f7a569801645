"""Warnings that missing values leave a study few of a site's rows, or none."""

from dphot.study.definition import Study
from dphot.text import quoted
from party.data.columns import listing
from party.data.contribution import Contribution
from party.data.report import failing, rules_of

# Real tables often lack a value in half of their rows, and a warning on each would go unread.
_FEW = 0.25
_MOST_NAMED = 5
_NOBODY = "No row is used, so this site adds no patient."
_CHECK = "Check the export, and missing in the site file."


def unused_row_warnings(study: Study, found: Contribution) -> list[str]:
    used = sum(found.n)
    eligible = used + found.incomplete
    if not eligible:
        return [_NOBODY + _excluded(study, found)]
    if not used:
        return [f"{_NOBODY} {_cause(study, found, eligible)}"]
    if used < _FEW * eligible:
        warnings = [
            f"Only {used:,} of {eligible:,} rows are used. {_cause(study, found, eligible)}"
        ]
    else:
        warnings = _thin_levels(study, found, eligible)
    return warnings + (_thin_variables(study, found) if study.keeps_incomplete else [])


def _excluded(study: Study, found: Contribution) -> str:
    reasons = [
        f"{failing(quoted(name), rule)} in {_rows(found.excluded[key])}"
        for key, (name, rule) in rules_of(study).items()
        if found.excluded[key]
    ]
    return f" The study's rules leave out all: {'; '.join(reasons)}." if reasons else ""


def _cause(study: Study, found: Contribution, eligible: int) -> str:
    """The variables that are missing most, which are the empty ones if there are any."""
    gaps = sorted((name for name, n in found.missing.items() if n), key=lambda n: -found.missing[n])
    if empty := [name for name in gaps if found.missing[name] == eligible]:
        named = ", ".join(_columns(study, name) for name in empty[:_MOST_NAMED])
        verb = "is" if len(empty) == 1 else "are"
        return f"{named}{_more(empty)} {verb} missing in every row that could be used. {_CHECK}"
    counts = ", ".join(
        f"{_columns(study, name)} in {found.missing[name]:,}" for name in gaps[:_MOST_NAMED]
    )
    cause = f"Of {_rows(eligible)}, values are missing for {counts}{_more(gaps)}."
    if study.keeps_incomplete or len(gaps) == 1:
        return f"{cause} {_CHECK}"
    return (
        f"{cause} A row needs every variable. If a patient's values stand in several rows, join "
        "them into one."
    )


def _thin_levels(study: Study, found: Contribution, eligible: int) -> list[str]:
    if not study.groups or not found.incomplete:
        return []
    excluded = sum(found.excluded.values())
    warnings = []
    for level, used in zip(study.levels, found.n, strict=True):
        rows = found.label_rows.get(level, 0)
        # Rules are not counted by level, so all that they leave out may be of this one.
        if (rows and not used) or used < _FEW * (rows - excluded):
            start = f"Only {used:,}" if used else "None"
            others = ", for lack of values or by the study's rules" if excluded else ""
            warnings.append(
                f"{start} of the {_rows(rows)} of the group {quoted(level)} can be used{others}. "
                f"{_cause(study, found, eligible)}"
            )
    return warnings


def _thin_variables(study: Study, found: Contribution) -> list[str]:
    """Where a row counts without all of its values, one variable can be empty on its own."""
    warnings = []
    for name, present in found.present.items():
        values, used = sum(present), sum(found.n)
        thin = [
            level
            for level, count, n in zip(study.levels, present, found.n, strict=True)
            if count < _FEW * n
        ]
        if values < _FEW * used:
            extent = f"{used - values:,} of the {used:,}" if values else "all of the"
            warnings.append(f"{_columns(study, name)} is missing in {extent} used rows. {_CHECK}")
        elif thin:
            warnings.append(
                f"{_columns(study, name)} is missing in most or all of the used rows of "
                f"{listing(thin)}. {_CHECK}"
            )
    return warnings


def _columns(study: Study, name: str) -> str:
    minus = study.variables[name].minus
    return f"{quoted(name)} − {quoted(minus)}" if minus else quoted(name)


def _more(names: list[str]) -> str:
    return f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""


def _rows(count: int) -> str:
    return f"{count:,} row{'s' * (count != 1)}"
