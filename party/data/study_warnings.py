"""A study's warnings about a site's data, for `check`, `dphot local` and the node's log alike."""

from dphot.study.definition import Study
from dphot.text import quoted
from party.data.cautions import absent_levels, no_rows
from party.data.contribution import Contribution
from party.data.report import comparable_patients, is_stratified, rules_of
from party.data.unused_rows import unused_row_warnings


def study_warnings(study: Study, found: Contribution) -> list[str]:
    """All that the data's holder should look at. They quote cells and counts."""
    if problem := nothing_to_use(study, found):
        return list(dict.fromkeys([problem, *found.warnings]))
    warnings = []
    if study.groups:
        warnings += absent_levels(study.groups.column, study.levels, found.labels)
    for key, (name, rule) in rules_of(study).items():
        if rule.levels:
            warnings += absent_levels(name, rule.levels, found.rule_labels[key])
    warnings += unused_row_warnings(study, found)
    if is_stratified(study):
        warnings += _lacking_comparisons(study, found)
    return list(dict.fromkeys([*warnings, *found.warnings]))


def nothing_to_use(study: Study, found: Contribution) -> str | None:
    """The warning at which `check` fails: the site has no rows, or none of any group."""
    if found.rows == found.unselected:
        return no_rows(found.unselected)
    if study.groups and not any(level in found.labels for level in study.levels):
        return absent_levels(study.groups.column, study.levels, found.labels)[0]
    return None


def _lacking_comparisons(study: Study, found: Contribution) -> list[str]:
    lacking = [level for level, n in comparable_patients(study, found).items() if not n]
    if not lacking:
        return []
    if not study.many_groups:
        return ["No stratum has patients of both groups, so this site adds no comparison."]
    return [
        f"No stratum has patients of {quoted(study.levels[-1])} together with "
        f"{' or '.join(map(quoted, lacking))}, so this site adds no comparison of them."
    ]
