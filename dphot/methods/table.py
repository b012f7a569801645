"""The table of methods, and the step from a release to a result."""

from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from typing import Any

import numpy as np

from dphot.methods import contrast, describe, paper, ranks
from dphot.methods.federation import Federation
from dphot.methods.release import Release
from dphot.numeric import Floats
from dphot.privacy.noise.randomness import Randomness, is_private
from dphot.results.description import Description
from dphot.results.outcome import Comparison, Histogram, Interval
from dphot.results.reading import AnyResult
from dphot.results.result import Result
from dphot.study.definition import Study
from dphot.version import __version__

# The tests. `describe` has no test, and a result of another form.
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


def run_study(study: Study, federation: Federation, randomness: Randomness) -> AnyResult:
    """Run the study's method, and put its outcome in the variables' own units."""
    private = is_private(randomness)
    common: dict[str, Any] = {
        "definition": study,
        "sites": federation.sites,
        "private": private,
        "version": __version__,
        # A seeded run gives the same result on any day.
        "date": datetime.now(UTC).date().isoformat() if private else None,
    }
    if study.describes:
        groups = describe.release(study, federation)
        return Description(groups=groups, spent={"description": float(study.epsilon)}, **common)
    return _result(study, run_method(study, federation, randomness), common)


def _result(study: Study, release: Release, common: Mapping[str, Any]) -> Result:
    inference, unit = release.inference, units(study)
    found = np.reshape([inference.estimate, inference.below, inference.above], (3, -1, study.d))
    differences = [
        {
            name: Interval(estimate, estimate - below, estimate + above)
            for name, (estimate, below, above) in zip(study.variables, rows, strict=True)
        }
        for rows in np.moveaxis(unit * found, 0, -1).tolist()
    ]
    pairs = ((level, study.levels[-1]) for level in study.levels)
    counts, edges = np.histogram(inference.null_draws, _BINS, (0, inference.null_draws.max()))
    return Result(
        n=release.n,
        statistic=inference.statistic,
        critical_value=inference.critical_value,
        pvalue=inference.pvalue,
        reject=inference.reject,
        difference={} if study.many_groups else differences[0],
        comparisons=tuple(map(Comparison, pairs, differences)) if study.many_groups else (),
        spent={part: float(epsilon) for part, epsilon in release.spent.items()},
        null_distribution=Histogram(tuple(edges.tolist()), tuple(counts.tolist())),
        means=None if release.means is None else release.means * unit + _middles(study),
        covariances=(
            None if release.covariances is None else release.covariances * np.outer(unit, unit)
        ),
        **common,
    )
