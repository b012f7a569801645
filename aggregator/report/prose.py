"""The captions that only the report has."""

from dphot.results import wording
from dphot.results.numbers import percent
from dphot.results.result import Result


def forest_caption(result: Result) -> str:
    level = percent(1 - result.definition.alpha)
    first, _ = wording.groups(result)
    ranked = wording.is_ranked(result)
    higher = "tends to have higher values" if ranked else "has the higher mean"
    scales = f" Each row has its own scale{'' if ranked else ', in its own unit'}."
    return (
        f"Right of the centre line, {first} {higher}. A filled square marks an interval that "
        f"excludes {wording.no_difference(result)}.{scales if result.definition.d > 1 else ''} "
        f"The method is built to cover every true difference at once in {level} of studies."
    )


def null_caption(result: Result) -> str:
    study = result.definition
    alike = "distributions" if wording.is_ranked(result) else "means"
    shown = (
        f"The bars show the test statistic in {study.bootstrap:,} simulated studies in which the "
        f"groups have the same {alike}, privacy noise included. A result is significant when the "
        "observed statistic lies right of the threshold."
    )
    if study.calibration == "asymptotic":
        shown += (
            " This study took its threshold and p-value from the χ² distribution instead of "
            "from the bars, which show how often chance alone passes that threshold."
        )
    return shown


def guarantee(result: Result) -> str:
    if not result.private:
        return "No privacy guarantee holds for this result."
    if not result.exact_counts:
        return (
            "ε limits what the release can reveal about any one patient: had they been absent, or "
            "their measurements different, no outcome would have been more than exp(ε) times as "
            "likely. For any other change to their record, such as their group, it is exp(2ε). "
            "Smaller is more private. Further studies of the same patients add to it."
        )
    return (
        "ε limits what the release can reveal about any one patient: had their measurements been "
        "different, no outcome would have been more than exp(ε) times as likely. Smaller is more "
        "private. Further studies of the same patients add to it. It does not protect which group "
        "a patient is in, as the group sizes are exact."
    )
