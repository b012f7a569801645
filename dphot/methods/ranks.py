"""The `ranks` method: van Elteren's stratified Wilcoxon test, for many variables at once.

One sample has the sign test in its place, whose sums take the same form.
"""

import math
from collections.abc import Mapping, Sequence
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
from dphot.stats.counts import NoisyCounts, level_sizes, typical
from dphot.stats.model import CentredVariances, Noisy
from dphot.stats.ranks.budget import divide_budget
from dphot.stats.ranks.intervals import theta_intervals
from dphot.stats.ranks.model import COARSENESS, SIGNS_COARSENESS, RankRelease
from dphot.stats.ranks.statistic import calibrated_statistic
from dphot.study.definition import Study

# ΣW comes with the terms, so the sizes only guide the budget and describe the study.
SIZES_SHARE = Fraction(5, 100)
# One patient adds at most a mean of signs to T.
_FARTHEST = 1.0
# Where all variables move together, ‖u‖² passes this many standard deviations 0.5% of the time.
# That leaves the rest of α to a shift that pulls them apart, which only whitening can find.
_SHARED_BEYOND = 5


def release(study: Study, federation: Federation, _randomness: Randomness) -> Release:
    """Release the sizes, then the terms and what is worth knowing of their covariance, and test."""
    asker = Asker(study, federation)
    counts = asker.ask_sizes(SIZES_SHARE)
    complete = study.d > 1 and not study.keeps_incomplete and not study.many_groups
    asker.budget |= divide_budget(
        asker.left,
        len(counts) * study.d,
        typical(counts),
        asker.price("moments"),
        asker.prices() if complete else None,
        study.noise_draws,
    )
    answers = asker.ask("contrast", "moments", "products")
    found = _read(study, answers, len(counts))
    if found.variances and "products" in answers:
        variances = CentredVariances.released(found.variances, _FARTHEST)
        statistic, null, rng = _joint_test(
            study, asker, counts[0], found, variances, *answers["products"]
        )
    else:
        rng = asker.generator()
        statistic, null = calibrated_statistic(found, study.bootstrap, rng)
    intervals = theta_intervals(found, study.alpha, study.bootstrap, rng)
    inference = bootstrap.inference(statistic, null, study.alpha, intervals)
    return Release(whole_sizes(_sizes(study, counts, found)), inference, asker.spent)


def _read(study: Study, answers: Mapping[str, list[Noisy]], comparisons: int) -> RankRelease:
    terms, sizes = answers["contrast"]
    rows, shape = sizes.values.reshape(comparisons, -1), (comparisons, study.d)
    weights, bounds = (np.broadcast_to(x, shape).ravel() for x in (rows[:, :-1], rows[:, -1:]))
    coarseness = SIGNS_COARSENESS if study.uses_signs else COARSENESS
    found = RankRelease(terms, weights, bounds, sizes.noise, rows[:, :-1].size, coarseness)
    if "moments" not in answers:
        return found
    (released,) = answers["moments"]
    # A sum of signs has one number for both.
    halves = released.values.reshape(comparisons, -1, study.d)
    variances, untied = (Noisy(halves[:, k].ravel(), released.noise) for k in (0, -1))
    return replace(found, variances=variances, untied=untied)


def _sizes(study: Study, counts: Sequence[NoisyCounts], found: RankRelease) -> list[float]:
    """No group is smaller than a ΣW that it is part of, which is known far better."""
    least = found.weights.reshape(len(counts), -1).max(axis=1).tolist()
    if study.uses_signs:
        return [max(counts[0].weight, *least) if study.keeps_incomplete else least[0]]
    return list(map(max, level_sizes(counts), [*least, max(least)]))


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
    bound = float(found.upper_bounds[0])
    sizes = replace(counts.cautious_sizes(study.d), squares=bound, dilution=math.inf)
    direction, along = asker.ask_spread(choose_direction(sizes, found.terms, variances, products))
    spread = joint.Spread(direction, CentredVariances.released(along, _FARTHEST))
    rng = asker.generator()
    statistic, null = joint.calibrated_statistic(
        sizes, found.terms, spread, study.bootstrap, rng, shared_beyond=_SHARED_BEYOND
    )
    return statistic, null, rng
