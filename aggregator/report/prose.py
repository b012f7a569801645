"""The sentences that only the report has: its captions and its methods paragraph."""

from dphot.results import wording
from dphot.results.numbers import counted, percent, significant
from dphot.results.result import Result
from dphot.study.columns import Variable
from dphot.study.definition import Study
from dphot.text import plain_decimal

_MOST_IN_A_SENTENCE = 6


def bounds(variable: Variable) -> str:
    low, high = (f"{bound:.15g}".replace("-", "−") for bound in (variable.min, variable.max))
    return f"{low} to {high} {variable.unit}".rstrip()


def forest_caption(result: Result) -> str:
    level = percent(1 - result.definition.alpha)
    first, _ = wording.groups(result)
    scales = " Each row has its own scale, in its own unit." if result.definition.d > 1 else ""
    return (
        f"Right of the centre line, {first} has the higher mean. A filled square marks an "
        f"interval that excludes 0.{scales} The method is built to cover every true difference "
        f"at once in {level} of studies."
    )


def null_caption(result: Result) -> str:
    study = result.definition
    shown = (
        f"The bars show the test statistic in {study.bootstrap:,} simulated studies in which the "
        "groups have the same means, privacy noise included. A result is significant when the "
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
    return (
        "ε limits what the release can reveal about any one patient: had their measurements been "
        "different, no outcome would have been more than exp(ε) times as likely. Smaller is more "
        "private. Further studies of the same patients add to it."
    )


def methods(result: Result) -> str:
    """A paragraph for a manuscript's methods section."""
    study = result.definition
    first, second = wording.groups(result)
    where = f" at {len(result.sites)} sites" if len(result.sites) > 1 else ""
    outcome = "significant" if result.reject else "not significant"
    sentences = [
        f"We compared the {'mean' if study.d == 1 else 'means'} of {_variables(study)} between "
        f"the groups {first} (n = {result.n[0]:,}) and {second} (n = {result.n[1]:,}){where}.",
        "Only patients with a value for every variable were included, and values were clipped "
        f"to bounds fixed in the study's definition{_bounds(study)}.",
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
    return wording.listed(list(study.variables)) if few else f"{study.d} variables"


def _bounds(study: Study) -> str:
    if study.d > _MOST_IN_A_SENTENCE:
        return ""
    each = (f"{name}, {bounds(variable)}" for name, variable in study.variables.items())
    return f" ({'; '.join(each)})"


def _sharing(result: Result) -> str:
    if not result.federated:
        return ""
    exact = "exact" if result.definition.reveals_exact_totals else "noisy"
    return (
        "Records stayed at their sites, which secret-shared their sums, so that the aggregator "
        f"reconstructed only counts and {exact} totals over all sites."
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
    study = result.definition
    within = " within sites" if study.design == "within-site" else ""
    if not result.federated:
        source = f"{counted(study.noise_draws, 'draw')} of it went on each released vector"
    elif study.noise == "sites":
        source = f"{counted(study.noise_draws, 'site')} added a full draw of it before sharing"
    else:
        source = "the aggregator added it"
    return (
        f"We used a Hotelling-type test on the difference in means{within} (dphot's contrast "
        f"method). The noise came from the K-norm mechanism for the cube, and {source}."
    )


_METHODS = {"paper": _paper, "contrast": _contrast}


def _privacy(result: Result) -> str:
    epsilon = plain_decimal(result.definition.epsilon)
    if not result.private:
        return f"The noise was scaled for ε = {epsilon} but seeded, so the release is not private."
    return (
        f"The release is ε-differentially private with ε = {epsilon}, between data sets that "
        "differ in one patient's measurements; the group sizes are public."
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
