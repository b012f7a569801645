"""The report's paragraph for a manuscript's methods section."""

from aggregator.report import procedures, prose
from dphot.results import design, differences, facts, wording
from dphot.results.description import Description
from dphot.results.numbers import listed, percent, significant
from dphot.results.outcome import Released
from dphot.results.reading import AnyResult
from dphot.results.result import Result
from dphot.study.definition import Study
from dphot.text import plain_decimal

_MOST_IN_A_SENTENCE = 6


def methods(result: AnyResult) -> str:
    study = result.definition
    sentences = _description(result) if isinstance(result, Description) else _test(result)
    when = f"was run on {prose.day(result.date)} and " if result.date else ""
    sentences.append(
        f"The analysis {when}used dphot {result.version}; the SHA-256 digest of the study's "
        f"definition is {study.digest}."
    )
    return " ".join(sentence for sentence in sentences if sentence)


def _test(result: Result) -> list[str]:
    study = result.definition
    outcome = "significant" if result.reject else "not significant"
    points = "Yes/no outcomes are proportions, and their differences are in percentage points."
    return [
        f"We compared {_comparison(result)}.",
        "" if study.exact_counts else f"{facts.size_doubt(result)}.",
        _included(study),
        _strata(result),
        _pairs(study),
        _rows(study),
        _sharing(result),
        procedures.test(result),
        points if differences.has_points(study) else "",
        _privacy(result),
        procedures.calibration(study),
        f"The test was {outcome} (statistic {significant(result.statistic)}, "
        f"{wording.pvalue(result)}).",
    ]


def _description(result: Description) -> list[str]:
    study, groups = result.definition, design.groups(result)
    within = f" in the group{'s' * (len(groups) > 1)} {listed(groups)}" if groups else ""
    level = percent(1 - study.alpha)
    intervals = f"Each count has a {level} confidence interval that allows for the noise."
    described = ""
    if study.variables:
        kinds = {variable.yes_no for variable in study.variables.values()}
        by = ["the mean and standard deviation"] * (False in kinds)
        by += ["the proportion of yes"] * (True in kinds)
        described = f"We described {_variables(study)} by {' or '.join(by)}."
        intervals = (
            f"The {level} confidence intervals are not simultaneous. Those of counts allow for "
            "the noise, and the others for the noise and for sampling error."
        )
    whole = "The groups share no patient, so each had the whole ε."
    return [
        f"We counted the patients{within}{_where(result)}.",
        _included(study),
        described,
        _pairs(study),
        _rows(study) if study.variables else "",
        _sharing(result),
        procedures.cube_noise(result),
        _privacy(result),
        whole if len(groups) > 1 else "",
        intervals,
    ]


def _where(result: Released) -> str:
    return f" at {len(result.sites)} sites" if len(result.sites) > 1 else ""


def _comparison(result: Result) -> str:
    study, sign = result.definition, "=" if result.exact_counts else "≈"
    noun = wording.compared(study)
    what = f"the {noun.removesuffix('s') if study.d == 1 else noun} of {_variables(study)}"
    if study.one_sample:
        what = _variables(study) if differences.has_chances(study) else what
        patients = f"{'' if result.exact_counts else 'about '}{result.n[0]:,} patients"
        return f"{what} with {_references(study)} in {patients}{_where(result)}"
    *others, last = (
        f"{group} (n {sign} {n:,})"
        for group, n in zip(design.groups(result), result.n, strict=True)
    )
    if study.many_groups:
        return f"{what} between each of the groups {listed(others)} and {last}{_where(result)}"
    return f"{what} between the groups {others[0]} and {last}{_where(result)}"


def _references(study: Study) -> str:
    if study.d > _MOST_IN_A_SENTENCE:
        return "reference values fixed in the study's definition"
    values = listed([design.reference(variable) for variable in study.variables.values()])
    return f"the reference value{'s' * (study.d > 1)} {values}"


def _included(study: Study) -> str:
    return f"We included patients with {design.included(study)}." if study.include else ""


def _pairs(study: Study) -> str:
    pairs = design.pairs(study, _MOST_IN_A_SENTENCE)
    return f"We took {pairs} within each patient, where both values were present." if pairs else ""


def _variables(study: Study) -> str:
    few = study.d <= _MOST_IN_A_SENTENCE
    return (
        listed([design.shown_name(study, name) for name in study.variables])
        if few
        else f"{study.d} variables"
    )


def _strata(result: Result) -> str:
    study = result.definition
    if study.exact_counts or not design.scope(result):
        return ""
    by = f", defined by {design.strata(study)}" if study.strata else ""
    return (
        f"Patients were compared only{design.within(result)}{by}; each was weighted by the size "
        "of its smaller group."
    )


def _rows(study: Study) -> str:
    used = "Only patients with a value for every variable were included"
    if study.keeps_incomplete:
        used = "Each variable was analysed in all patients who had a value for it"
    clipped = design.clipped(study)
    if not clipped:
        return f"{used}."
    each = "; ".join(f"{name}, {bounds}" for name, bounds in clipped)
    bounds = f" ({each})" if len(clipped) <= _MOST_IN_A_SENTENCE else ""
    return f"{used}, and values were clipped to bounds fixed in the study's definition{bounds}."


def _sharing(result: Released) -> str:
    if not result.federated:
        return ""
    if result.local:
        return "The analyst held every site's records, and ran the sites' nodes on one machine."
    seen = "exact" if result.definition.reveals_exact_totals else "noisy"
    counts = "exact counts and " if result.exact_counts else ""
    # A result that does not record how it was run cannot vouch for where the records were.
    sites = "Records stayed at their sites, which" if result.local is False else "The sites"
    return (
        f"{sites} secret-shared their sums, so that the aggregator reconstructed only "
        f"{counts}{seen} totals over all sites."
    )


def _privacy(result: Released) -> str:
    epsilon = plain_decimal(result.definition.epsilon)
    if not result.private:
        return f"The noise was scaled for ε = {epsilon} but seeded, so the release is not private."
    sizes = "the group sizes are" if result.definition.groups else "the number of patients is"
    rest = (
        f"; {sizes} public"
        if result.exact_counts
        else ", or by one patient added or removed; no exact count was released"
    )
    return (
        f"The release is ε-differentially private with ε = {epsilon}, between data sets that "
        f"differ in one patient's measurements{rest}."
    )
