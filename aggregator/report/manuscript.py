"""The report's paragraph for a manuscript's methods section."""

from dphot.results import design, wording
from dphot.results.numbers import counted, exactly, listed, percent, significant
from dphot.results.result import Result
from dphot.study.columns import Variable
from dphot.study.definition import Study
from dphot.text import plain_decimal

_MOST_IN_A_SENTENCE = 6


def bounds(variable: Variable) -> str:
    return f"{exactly(variable.min)} to {exactly(variable.max)} {variable.unit}".rstrip()


def methods(result: Result) -> str:
    study = result.definition
    first, second = wording.groups(result)
    where = f" at {len(result.sites)} sites" if len(result.sites) > 1 else ""
    outcome = "significant" if result.reject else "not significant"
    noun = "distribution" if wording.is_ranked(result) else "mean"
    sign = "=" if study.exact_counts else "≈"
    sentences = [
        f"We compared the {noun}{'' if study.d == 1 else 's'} of {_variables(study)} between the "
        f"groups {first} (n {sign} {result.n[0]:,}) and {second} (n {sign} {result.n[1]:,})"
        f"{where}.",
        "" if study.exact_counts else f"{wording.size_doubt(result)}.",
        f"We included patients with {design.included(study)}." if study.include else "",
        _strata(result),
        _rows(study),
        _sharing(result),
        _METHODS[study.method](result),
        _privacy(result),
        _calibration(study),
        f"The test was {outcome} (statistic {significant(result.statistic)}, "
        f"{wording.pvalue(result)}).",
        f"The analysis used dphot {result.version}; the SHA-256 digest of the study's definition "
        f"is {study.digest}.",
    ]
    return " ".join(sentence for sentence in sentences if sentence)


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
    if study.incomplete == "keep":
        return "Each variable was analysed in all patients who had a value for it."
    complete = "Only patients with a value for every variable were included"
    if study.method == "ranks":
        return f"{complete}."
    return (
        f"{complete}, and values were clipped to bounds fixed in the study's definition"
        f"{_bounds(study)}."
    )


def _bounds(study: Study) -> str:
    if study.d > _MOST_IN_A_SENTENCE:
        return ""
    each = (
        f"{design.shown_name(study, name)}, {bounds(variable)}"
        for name, variable in study.variables.items()
    )
    return f" ({'; '.join(each)})"


def _sharing(result: Result) -> str:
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


def _paper(result: Result) -> str:
    study = result.definition
    covariance = "a pooled covariance" if study.covariance == "pooled" else "unequal covariances"
    return (
        "We used the private Hotelling test of Dunsche, Kutta and Dette (Multivariate Mean "
        f"Comparison under Differential Privacy), with {covariance}. It adds Laplace noise to "
        "each group's means and releases each group's covariance through a noisy "
        "eigendecomposition."
    )


def _contrast(result: Result) -> str:
    return (
        f"We used a Hotelling-type test on the difference in means{design.within(result)} "
        f"(dphot's contrast method). {_cube_noise(result)}"
    )


def _ranks(result: Result) -> str:
    return (
        "We used van Elteren's stratified Wilcoxon test for all variables together (dphot's ranks "
        "method), whose null hypothesis is that the groups have the same distribution wherever "
        "they are compared; it is not a test of means. We report the chance that a patient of the "
        f"first group has the higher value, with ties counting half. {_cube_noise(result)}"
    )


def _cube_noise(result: Result) -> str:
    study = result.definition
    if not result.federated:
        source = f"{counted(study.noise_draws, 'draw')} of it went on each released vector"
    elif study.noise == "sites":
        source = f"{counted(study.noise_draws, 'site')} added a full draw of it before sharing"
    else:
        source = "the aggregator added it"
    return f"The noise came from the K-norm mechanism for the cube, and {source}."


_METHODS = {"paper": _paper, "contrast": _contrast, "ranks": _ranks}


def _privacy(result: Result) -> str:
    epsilon = plain_decimal(result.definition.epsilon)
    if not result.private:
        return f"The noise was scaled for ε = {epsilon} but seeded, so the release is not private."
    rest = (
        "; the group sizes are public"
        if result.exact_counts
        else ", or by one patient added or removed; no exact count was released"
    )
    return (
        f"The release is ε-differentially private with ε = {epsilon}, between data sets that "
        f"differ in one patient's measurements{rest}."
    )


def _calibration(study: Study) -> str:
    intervals = f"simultaneous {percent(1 - study.alpha)} confidence intervals"
    bootstrap = (
        f"a parametric bootstrap of {counted(study.bootstrap, 'draw')} that includes the noise"
    )
    level = f"The significance level was {plain_decimal(study.alpha)}."
    if study.calibration == "asymptotic":
        return (
            "The p-value came from the asymptotic χ² distribution, which ignores the noise and "
            f"over-rejects, and {intervals} from {bootstrap}. {level}"
        )
    return f"The p-value and {intervals} came from {bootstrap}. {level}"
