"""The `ranks` method: van Elteren's stratified Wilcoxon test, for many variables at once."""

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

import numpy as np

from dphot.methods.asking import Asker
from dphot.methods.federation import Federation
from dphot.methods.release import Release, whole_sizes
from dphot.numeric import Floats
from dphot.privacy.noise.randomness import Randomness
from dphot.stats import bootstrap
from dphot.stats.contrast import statistic as joint
from dphot.stats.contrast.direction import choose_direction
from dphot.stats.counts import NoisyCounts
from dphot.stats.model import CentredVariances, Noisy
from dphot.stats.ranks.budget import divide_budget
from dphot.stats.ranks.intervals import theta_intervals
from dphot.stats.ranks.model import RankRelease
from dphot.stats.ranks.statistic import calibrated_statistic
from dphot.study.definition import Study

_KINDS = {
    "sizes": "sizes",
    "contrast": "ranks",
    "moments": "rank-variances",
    "products": "rank-products",
    "spread": "rank-spread",
}
# ΣW comes with the terms, so the sizes only guide the budget and describe the study.
SIZES_SHARE = Fraction(5, 100)
# One patient adds at most a mean of signs to T.
_FARTHEST = 1.0
# Where all variables move together, ‖u‖² passes this many standard deviations 0.5% of the time.
# That leaves the rest of α to a shift that pulls them apart, which only whitening can find.
_SHARED_BEYOND = 5


def release(study: Study, federation: Federation, _randomness: Randomness) -> Release:
    """Release the sizes, then the terms and what is worth knowing of their covariance, and test."""
    asker = Asker(study, federation, _KINDS)
    counts = asker.ask_sizes(SIZES_SHARE)
    complete = study.d > 1 and study.incomplete == "drop"
    asker.budget |= divide_budget(
        asker.left, study.d, counts, asker.prices(), study.noise_draws, joint=complete
    )
    answers = asker.ask("contrast", "moments", "products")
    found = _read(answers, study.d)
    if found.variances and "products" in answers:
        variances = CentredVariances.released(found.variances, _FARTHEST)
        statistic, null, rng = _joint_test(
            study, asker, counts, found, variances, *answers["products"]
        )
    else:
        rng = asker.generator()
        statistic, null = calibrated_statistic(found, study.bootstrap, rng)
    intervals = theta_intervals(found, study.alpha, study.bootstrap, rng)
    # Neither group is smaller than ΣW, which is known far better than they are.
    first, second = (max(size, float(found.weights.max())) for size in counts.n)
    inference = bootstrap.inference(statistic, null, study.alpha, intervals)
    return Release(whole_sizes((first, second)), inference, asker.spent)


def _read(answers: Mapping[str, list[Noisy]], d: int) -> RankRelease:
    terms, sizes = answers["contrast"]
    found = RankRelease(
        terms, np.resize(sizes.values[:-1], d), float(sizes.values[-1]), sizes.noise
    )
    if "moments" not in answers:
        return found
    (both,) = answers["moments"]
    variances, untied = (Noisy(half, both.noise) for half in np.split(both.values, 2))
    return replace(found, variances=variances, untied=untied)


def _joint_test(
    study: Study,
    asker: Asker,
    counts: NoisyCounts,
    found: RankRelease,
    variances: CentredVariances,
    products: Noisy,
) -> tuple[float, Floats, np.random.Generator]:
    """The test of `contrast`, on T and its covariance over all relabellings of the strata."""
    # That covariance is the null's own, so no part of it is the groups' difference.
    sizes = replace(counts.cautious_sizes(study.d), squares=found.upper_bound, dilution=math.inf)
    direction, along = asker.ask_spread(choose_direction(sizes, found.terms, variances, products))
    spread = joint.Spread(direction, CentredVariances.released(along, _FARTHEST))
    rng = asker.generator()
    statistic, null = joint.calibrated_statistic(
        sizes, found.terms, spread, study.bootstrap, rng, shared_beyond=_SHARED_BEYOND
    )
    return statistic, null, rng
