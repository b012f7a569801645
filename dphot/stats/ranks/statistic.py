"""The test of `ranks` when the correlations are unknown."""

import numpy as np

from dphot.numeric import Floats
from dphot.stats.norm import norm_test
from dphot.stats.ranks.model import RankRelease


def calibrated_statistic(
    release: RankRelease, draws: int, rng: np.random.Generator
) -> tuple[float, Floats]:
    """The statistic, and sorted draws from its worst null law."""
    variances, noise = release.null_variances(), release.terms.noise.variance
    # Noise dilutes skew. A bound that ignores ties covers skew anyway, which leaves only the steps.
    exposed = variances / (variances + noise) if release.variances else 1 / (1 + noise)
    return norm_test(release.terms, variances, release.coarseness * exposed, draws, rng)
