"""The `contrast` method: noise on the weighted difference, and on little else."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from dphot.errors import InputError
from dphot.methods.asking import Asker
from dphot.methods.federation import Federation
from dphot.methods.release import Release, check_group_sizes, references, whole_sizes
from dphot.numeric import Floats
from dphot.privacy.noise.randomness import Randomness
from dphot.privacy.queries.query import COUNTS, Weights
from dphot.privacy.queries.single import farthest
from dphot.privacy.queries.weighted import balanced_weights
from dphot.stats import bootstrap
from dphot.stats.contrast import comparisons
from dphot.stats.contrast.budget import divide_budget, exact_prices
from dphot.stats.contrast.direction import Direction, choose_direction, trimmed
from dphot.stats.contrast.intervals import margins, private_intervals
from dphot.stats.contrast.statistic import Spread, calibrated_statistic
from dphot.stats.counts import level_sizes, typical
from dphot.stats.model import CentredVariances, Noisy, Sizes, Variances
from dphot.study.definition import Study
from dphot.study.limits import MIN_GROUP

# At this share, the noise on ΣW moves an estimate about as much as that on ΣT does, when the
# difference is a sixth of the variable's range and there are four variables.
SIZES_SHARE = Fraction(7, 100)
# Two means in [−1, 1] differ by at most this. With no released mean, so may a value and its mean.
_FARTHEST = 2.0
_ONE_SAMPLE_WEIGHTS = Fraction(1), Fraction(0)


def release(study: Study, federation: Federation, _randomness: Randomness) -> Release:
    """Release the contrast and what is worth knowing of its covariance, and test."""
    if study.exact_counts:
        return _with_exact_counts(study, federation)
    return (_of_many_groups if study.many_groups else _with_private_counts)(study, federation)


def _with_exact_counts(study: Study, federation: Federation) -> Release:
    n, sizes, weights = _count(study, federation)
    asker = Asker(study, federation, weights)
    asker.budget |= divide_budget(asker.left, sizes, exact_prices(study.d), study.noise_draws)
    expected = n[0] * references(study) if study.one_sample else 0
    contrast, variances, spread = _measure(
        asker, sizes, lambda sums: Variances.of(sums, sizes), expected=expected
    )

    rng = asker.generator()
    statistic, null = calibrated_statistic(sizes, contrast, spread, study.bootstrap, rng)
    half = margins(sizes, contrast, variances, study.alpha, study.bootstrap, rng) / sizes.weight
    intervals = contrast.values / sizes.weight, half, half
    inference = bootstrap.inference(statistic, null, study.alpha, intervals)
    noise = replace(contrast.noise, scale=contrast.noise.scale / sizes.weight)
    return Release(n, inference, asker.spent, noise=noise.simulate)


def _with_private_counts(study: Study, federation: Federation) -> Release:
    asker = Asker(study, federation)
    (counts,) = asker.ask_sizes(SIZES_SHARE)
    sizes = counts.cautious_sizes(study.d)
    asker.budget |= divide_budget(asker.left, sizes, asker.prices(), study.noise_draws)
    limit = float(farthest(study)) if study.one_sample else _FARTHEST
    contrast, variances, spread = _measure(
        asker, sizes, lambda released: CentredVariances.released(released, limit), trim=True
    )

    rng, draws = asker.generator(), study.bootstrap
    statistic, null = calibrated_statistic(sizes, contrast, spread, draws, rng)
    intervals = private_intervals([counts], contrast, [variances], limit, study.alpha, draws, rng)
    inference = bootstrap.inference(statistic, null, study.alpha, intervals)
    return Release(whole_sizes(counts.n), inference, asker.spent)


def _of_many_groups(study: Study, federation: Federation) -> Release:
    asker = Asker(study, federation)
    counts = asker.ask_sizes(SIZES_SHARE)
    asker.budget |= comparisons.divide_budget(
        asker.left,
        len(counts) * study.d,
        typical(counts),
        asker.price("moments"),
        study.noise_draws,
    )
    answers = {part: blocks[0] for part, blocks in asker.ask("contrast", "moments").items()}
    terms, released = answers["contrast"], answers.get("moments")
    variances: Sequence[Variances | None] = [None] * len(counts)
    if released:
        variances = [CentredVariances.released(v, _FARTHEST) for v in released.split(len(counts))]

    rng, draws = asker.generator(), study.bootstrap
    statistic, null = comparisons.calibrated_statistic(counts, terms, released, draws, rng)
    intervals = private_intervals(counts, terms, variances, _FARTHEST, study.alpha, draws, rng)
    inference = bootstrap.inference(statistic, null, study.alpha, intervals)
    return Release(whole_sizes(level_sizes(counts)), inference, asker.spent)


def _measure(
    asker: Asker,
    sizes: Sizes,
    read: Callable[[Noisy], Variances],
    *,
    trim: bool = False,
    expected: Floats | float = 0,
) -> tuple[Noisy, Variances | None, Spread | None]:
    """`expected` is the released contrast's mean under the null."""
    # None of these depends on another, so they share a round.
    first = {
        part: blocks[0] for part, blocks in asker.ask("contrast", "moments", "products").items()
    }
    contrast = Noisy(first["contrast"].values - expected, first["contrast"].noise)
    variances = read(first["moments"]) if "moments" in first else None
    if "spread" in asker.budget:
        direction = choose_direction(sizes, contrast, variances, first.get("products"))
        if trim and variances is None:
            direction = trimmed(direction)
        direction, along = asker.ask_spread(direction)
        return contrast, variances, Spread(direction, read(along))
    # A single variable's moments are its spread.
    return contrast, variances, Spread(Direction(np.ones(1)), variances) if variances else None


def _count(study: Study, federation: Federation) -> tuple[tuple[int, ...], Sizes, Weights | None]:
    """The exact sizes, and the weights unless the sites set their own."""
    first, second, *within_site = federation.ask(COUNTS)[0].tolist()
    if study.one_sample:
        check_group_sizes(study, (first,))
        # The variances are about the sample's own mean, so they hold nothing of the contrast.
        sizes = Sizes(study.d, math.inf, first, first, imbalance=1, alone=True)
        return (first,), sizes, _ONE_SAMPLE_WEIGHTS
    n = first, second
    check_group_sizes(study, n)
    weight, squares = within_site or (min(n), min(n) + min(n) ** 2 / max(n))
    if weight < MIN_GROUP:
        raise InputError(
            'design = "within-site" compares patients only with others at their own site, and '
            f"fewer than {MIN_GROUP} pairs of patients from the two groups share a site. Add "
            'sites that hold both groups, or use design = "pooled".'
        )
    weights = None if study.within_site else balanced_weights(n)
    return n, Sizes.exact(study.d, sum(n), weight, float(squares)), weights
