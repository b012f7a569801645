"""Simultaneous intervals for θ, which hold whether or not the groups are alike in spread."""

from decimal import Decimal

import numpy as np

from dphot.numeric import Floats
from dphot.stats.contrast.intervals import simultaneous
from dphot.stats.counts import divide_alpha, ratio_intervals, weight_margin
from dphot.stats.ranks.model import RankRelease

# A patient at the other extreme turns a mean sign from 1 to −1.
_REACH = 2.0


def theta_intervals(
    release: RankRelease, alpha: Decimal, draws: int, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """The estimates, and how far each interval reaches down and up."""
    of_terms, of_weight, draws = divide_alpha(alpha, draws)
    upper, terms = release.any_variances(), release.terms
    quantile, margins = simultaneous(
        upper, np.full(len(upper), _REACH), terms.noise, of_terms, draws, rng
    )
    # Where each variable has its own weight, the margin must hold for all of them at once.
    errors = np.abs(release.weight_noise.simulate(draws, rng)[:, : release.weight_count]).max(
        axis=1
    )
    # The variance falls by W·θ², as that of a proportion does in Wilson's interval.
    certain = np.clip(release.weights - release.weight_error, 0, upper)
    growth = weight_margin(errors, of_weight) ** 2 - quantile**2 * certain
    return ratio_intervals(terms.values, release.weights, margins, growth, limit=1)
