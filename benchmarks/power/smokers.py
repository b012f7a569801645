"""A real difference: NHANES smokers against non-smokers, with only the noise drawn anew."""

from collections.abc import Mapping

from benchmarks.power.populations import nhanes
from benchmarks.power.report import Part, Report, shown
from benchmarks.power.trials import METHODS, SITES, make_study, run_trials
from dphot.planning.simulation import Rate
from dphot.privacy.summary import GroupSummary, Summary

_D, _EPSILON, _REQUIRED = 4, 0.5, 0.9


def _measure(method: str, runs: int) -> Rate:
    summary = Summary(*(GroupSummary.of(nhanes(_D, smoker)) for smoker in ("yes", "no")))
    studies = [make_study(method, _D, _EPSILON)]
    return run_trials(studies, lambda _: [summary], runs, method)[0].rejected()


def _report(results: Mapping[str, Rate]) -> Report:
    rows = [[method, shown(rate)] for method, rate in results.items()]
    weak = results[SITES].value < _REQUIRED
    misses = [f"{SITES} finds the smokers' difference under 90% of the time"] if weak else []
    return Report(["method", "finds the difference"], rows, misses)


SMOKERS = Part("NHANES smokers at ε = 0.5", METHODS, METHODS, _measure, _report)
