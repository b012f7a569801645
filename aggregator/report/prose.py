"""The captions that only the report has."""

import datetime

from dphot.results import design, differences, wording
from dphot.results.numbers import percent
from dphot.results.outcome import Released
from dphot.results.result import Result
from dphot.study.definition import Study


def kind(study: Study) -> str:
    if study.describes:
        return "Description of patients" if study.variables else "Count of patients"
    if study.one_sample:
        paired = wording.is_paired(study)
        return "Comparison within each patient" if paired else "Comparison with a reference"
    return f"Comparison of {len(study.levels) if study.many_groups else 'two'} groups of patients"


def day(iso: str) -> str:
    """
    >>> day("2027-01-05")
    '5 January 2027'
    """
    date = datetime.date.fromisoformat(iso)
    return f"{date.day} {date:%B} {date.year}"


def forest_caption(result: Result) -> str:
    study = result.definition
    level = percent(1 - study.alpha)
    scales = ""
    if study.many_groups:
        scales = " A variable has one scale in every comparison, except where it is lost in noise."
    elif study.d > 1:
        unit = "" if study.method == "ranks" else ", in its own unit"
        scales = f" Each row has its own scale{unit}."
    zero = differences.no_difference(differences.tables(result)[0].rows)
    return (
        f"Right of the centre line, {_higher(result)}. A filled square marks an interval that "
        f"excludes {zero}.{scales} "
        f"The method is built to cover every true difference at once in {level} of studies."
    )


def _higher(result: Result) -> str:
    study = result.definition
    ranked = differences.has_chances(study)
    what = "mean or proportion" if differences.has_points(study) else "mean"
    what = "proportion" if differences.all_points(study) else what
    if study.one_sample:
        above = "more values lie above the reference than below it"
        return above if ranked else f"the {what} is above the reference"
    first = "the group named first" if study.many_groups else design.groups(result)[0]
    return f"{first} tends to have higher values" if ranked else f"{first} has the higher {what}"


def null_caption(result: Result) -> str:
    study = result.definition
    null = f"the groups have the same {wording.compared(study)}"
    if study.uses_signs:
        null = "a value is as likely to lie above its reference as below it"
    elif study.one_sample:
        null = f"the {wording.compared(study)} equal their references"
    shown = (
        f"The bars show the test statistic in {study.bootstrap:,} simulated studies in which "
        f"{null}, privacy noise included. A result is significant when the "
        "observed statistic lies right of the threshold."
    )
    if study.calibration == "asymptotic":
        shown += (
            " This study took its threshold and p-value from the χ² distribution instead of "
            "from the bars, which show how often chance alone passes that threshold."
        )
    return shown


def guarantee(result: Released) -> str:
    grouped = result.definition.groups is not None
    if not result.private:
        return "No privacy guarantee holds for this result."
    if not result.exact_counts:
        return (
            "ε limits what the release can reveal about any one patient: had they been absent, or "
            "their measurements different, no outcome would have been more than exp(ε) times as "
            f"likely. For any other change to their record{', such as their group' * grouped}, it "
            "is exp(2ε). Smaller is more private. Further studies of the same patients add to it."
        )
    exposed = "whether a patient is in the study, as the number of patients is exact"
    if grouped:
        exposed = "which group a patient is in, as the group sizes are exact"
    return (
        "ε limits what the release can reveal about any one patient: had their measurements been "
        "different, no outcome would have been more than exp(ε) times as likely. Smaller is more "
        f"private. Further studies of the same patients add to it. It does not protect {exposed}."
    )
