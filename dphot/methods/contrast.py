"""The `contrast` method: noise on the weighted difference, and on little else."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from dphot.errors import InputError
from dphot.methods.asking import Asker
from dphot.methods.federation import Federation
from dphot.methods.release import Release, check_group_sizes, whole_sizes
from dphot.privacy.noise.randomness import Randomness
from dphot.privacy.queries.query import COUNTS
from dphot.privacy.queries.weighted import balanced_weights
from dphot.stats import bootstrap
from dphot.stats.contrast.budget import divide_budget, exact_prices
from dphot.stats.contrast.direction import Direction, choose_direction, trimmed
from dphot.stats.contrast.intervals import margins, private_intervals
from dphot.stats.contrast.statistic import Spread, calibrated_statistic
from dphot.stats.model import CentredVariances, Noisy, Sizes, Variances
from dphot.study.definition import Study
from dphot.study.limits import MIN_GROUP

_EXACT_KINDS = {part: part for part in ("contrast", "moments", "products", "spread")}
_PRIVATE_KINDS = {
    "sizes": "sizes",
    "contrast": "mean-differences",
    "moments": "mean-variances",
    "products": "mean-products",
    "spread": "mean-spread",
}
# At this share, the noise on ΣW moves an estimate about as much as that on ΣT does, when the
# difference is a sixth of the variable's range and there are four variables.
SIZES_SHARE = Fraction(7, 100)
# With no released mean, a value may lie across the whole range from it.
_FARTHEST = 2.0


def release(study: Study, federation: Federation, _randomness: Randomness) -> Release:
    """Release the contrast and what is worth knowing of its covariance, and test."""
    return (_with_exact_counts if study.exact_counts else _with_private_counts)(study, federation)


def _with_exact_counts(study: Study, federation: Federation) -> Release:
    n, sizes = _count(study, federation)
    asker = Asker(
        study, federation, _EXACT_KINDS, None if study.within_site else balanced_weights(n)
    )
    asker.budget |= divide_budget(asker.left, sizes, exact_prices(study.d), study.noise_draws)
    contrast, variances, spread = _measure(asker, sizes, lambda sums: Variances.of(sums, sizes))

    rng = asker.generator()
    statistic, null = calibrated_statistic(sizes, contrast, spread, study.bootstrap, rng)
    half = margins(sizes, contrast, variances, study.alpha, study.bootstrap, rng) / sizes.weight
    intervals = contrast.values / sizes.weight, half, half
    return Release(n, bootstrap.inference(statistic, null, study.alpha, intervals), asker.spent)


def _with_private_counts(study: Study, federation: Federation) -> Release:
    asker = Asker(study, federation, _PRIVATE_KINDS)
    counts = asker.ask_sizes(SIZES_SHARE)
    sizes = counts.cautious_sizes(study.d)
    asker.budget |= divide_budget(asker.left, sizes, asker.prices(), study.noise_draws)
    contrast, variances, spread = _measure(
        asker, sizes, lambda released: CentredVariances.released(released, _FARTHEST), trim=True
    )

    rng = asker.generator()
    statistic, null = calibrated_statistic(sizes, contrast, spread, study.bootstrap, rng)
    intervals = private_intervals(counts, contrast, variances, study.alpha, study.bootstrap, rng)
    inference = bootstrap.inference(statistic, null, study.alpha, intervals)
    return Release(whole_sizes(counts.n), inference, asker.spent)


def _measure(
    asker: Asker, sizes: Sizes, read: Callable[[Noisy], Variances], *, trim: bool = False
) -> tuple[Noisy, Variances | None, Spread | None]:
    # None of these depends on another, so they share a round.
    first = {
        part: blocks[0] for part, blocks in asker.ask("contrast", "moments", "products").items()
    }
    contrast = first["contrast"]
    variances = read(first["moments"]) if "moments" in first else None
    if "spread" in asker.budget:
        direction = choose_direction(sizes, contrast, variances, first.get("products"))
        if trim and variances is None:
            direction = trimmed(direction)
        direction, along = asker.ask_spread(direction)
        return contrast, variances, Spread(direction, read(along))
    # A single variable's moments are its spread.
    return contrast, variances, Spread(Direction(np.ones(1)), variances) if variances else None


def _count(study: Study, federation: Federation) -> tuple[tuple[int, int], Sizes]:
    first, second, *within_site = federation.ask(COUNTS)[0].tolist()
    n = first, second
    check_group_sizes(study, n)
    weight, squares = within_site or (min(n), min(n) + min(n) ** 2 / max(n))
    if weight < MIN_GROUP:
        raise InputError(
            'design = "within-site" compares patients only with others at their own site, and '
            f"fewer than {MIN_GROUP} pairs of patients from the two groups share a site. Add "
            'sites that hold both groups, or use design = "pooled".'
        )
    return n, Sizes.exact(study.d, sum(n), weight, float(squares))
