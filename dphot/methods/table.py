"""The table of methods, and the step from a release to a result."""

from collections.abc import Callable, Mapping

import numpy as np

from dphot.methods import contrast, paper, ranks
from dphot.methods.federation import Federation
from dphot.methods.release import Release
from dphot.numeric import Floats
from dphot.privacy.noise.randomness import Randomness, is_private
from dphot.results.outcome import Histogram, Interval
from dphot.results.result import Result
from dphot.study.definition import Study
from dphot.version import __version__

METHODS: Mapping[str, Callable[[Study, Federation, Randomness], Release]] = {
    "paper": paper.release,
    "contrast": contrast.release,
    "ranks": ranks.release,
}
_BINS = 40


def run_method(study: Study, federation: Federation, randomness: Randomness) -> Release:
    """Ask the federation what the study's method needs, and test."""
    return METHODS[study.method](study, federation, randomness)


def units(study: Study) -> Floats:
    """What takes each estimate from a method's scale to a result's. θ has no unit."""
    if study.method == "ranks":
        return np.ones(study.d)
    return np.array([variable.half_range for variable in study.variables.values()])


def _middles(study: Study) -> Floats:
    return np.array([variable.middle for variable in study.variables.values()])


def run_study(study: Study, federation: Federation, randomness: Randomness) -> Result:
    """`run_method`, with its outcome put in the variables' own units."""
    release = run_method(study, federation, randomness)
    inference = release.inference
    unit = units(study)
    rows = (unit * [inference.estimate, inference.below, inference.above]).T.tolist()
    counts, edges = np.histogram(inference.null_draws, _BINS, (0, inference.null_draws.max()))
    return Result(
        definition=study,
        sites=federation.sites,
        n=release.n,
        statistic=inference.statistic,
        critical_value=inference.critical_value,
        pvalue=inference.pvalue,
        reject=inference.reject,
        difference={
            name: Interval(estimate, estimate - below, estimate + above)
            for name, (estimate, below, above) in zip(study.variables, rows, strict=True)
        },
        spent={part: float(epsilon) for part, epsilon in release.spent.items()},
        null_distribution=Histogram(tuple(edges.tolist()), tuple(counts.tolist())),
        private=is_private(randomness),
        version=__version__,
        means=None if release.means is None else release.means * unit + _middles(study),
        covariances=(
            None if release.covariances is None else release.covariances * np.outer(unit, unit)
        ),
    )
