"""How a manuscript names each method's test, noise and calibration."""

from dphot.results import design, differences
from dphot.results.numbers import counted, percent
from dphot.results.outcome import Released
from dphot.study.definition import Study
from dphot.text import plain_decimal

_PAPER = "Dunsche, Kutta and Dette (Multivariate Mean Comparison under Differential Privacy)"
_ONE_TEST = (
    "One test covered every comparison and variable: it took the 4-norm of the standardised "
    "statistics, and was calibrated for their least favourable correlation, including that which "
    "comes of sharing the last group."
)


def test(result: Released) -> str:
    study = result.definition
    if study.method == "paper":
        return _paper(study)
    named = _ranks(study) if study.method == "ranks" else _contrast(result)
    return " ".join([named, *[_ONE_TEST] * study.many_groups, cube_noise(result)])


def _paper(study: Study) -> str:
    if study.one_sample:
        return (
            f"We used a one-sample form of the private Hotelling test of {_PAPER}. It adds Laplace "
            "noise to the means and releases the covariance through a noisy eigendecomposition."
        )
    covariance = "a pooled covariance" if study.covariance == "pooled" else "unequal covariances"
    return (
        f"We used the private Hotelling test of {_PAPER}, with {covariance}. It adds Laplace noise "
        "to each group's means and releases each group's covariance through a noisy "
        "eigendecomposition."
    )


def _contrast(result: Released) -> str:
    study, within = result.definition, design.within(result)
    used = f"a Hotelling-type test on the difference in means{within}"
    if study.one_sample:
        used = "a one-sample Hotelling-type test on the means less their references"
    elif study.many_groups:
        used = f"each group's difference in means from the last group{within}"
    return f"We used {used} (dphot's contrast method)."


def _ranks(study: Study) -> str:
    if study.uses_signs:
        used = (
            "the sign test for all variables together (dphot's ranks method), whose null "
            "hypothesis is that each value is as likely to lie above its reference as below it"
        )
        event = "a patient's value lies above the reference"
    else:
        test = "statistic for each comparison" if study.many_groups else "test for all variables"
        used = (
            f"van Elteren's stratified Wilcoxon {test}{'' if study.many_groups else ' together'} "
            "(dphot's ranks method), whose null hypothesis is that the groups have the same "
            "distribution wherever they are compared"
        )
        event = "a patient of the first group has the higher value"
        if study.many_groups:
            event = "a patient of each group has a higher value than one of the last"
    if not differences.has_chances(study):
        return f"We used {used}."
    return (
        f"We used {used}; it is not a test of means. We report the chance that {event}, with ties "
        "counting half."
    )


def cube_noise(result: Released) -> str:
    study = result.definition
    if not result.federated:
        source = f"{counted(study.noise_draws, 'draw')} of it went on each released vector"
    elif study.noise == "sites":
        source = f"{counted(study.noise_draws, 'site')} added a full draw of it before sharing"
    else:
        source = "the aggregator added it"
    return f"The noise came from the K-norm mechanism for the cube, and {source}."


def calibration(study: Study) -> str:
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
