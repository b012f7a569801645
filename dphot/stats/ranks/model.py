"""What `ranks` knows of a study: its terms, their weights, and bounds on their variances."""

import math
from dataclasses import dataclass

import numpy as np

from dphot.numeric import Floats
from dphot.stats.model import CubeNoise, Noisy

# Standard errors added to a noisy bound. The null bound is above the truth to begin with, and
# its noise is small beside that on T. A released variance is neither.
_ON_BOUND, _ON_VARIANCE = 1, 2
# T moves in steps, and is skewed where values are rare. Half of |T|, added to its variance, matches
# half a step at z = 2, and a Poisson law's skew further out. A sum of signs takes twice the step.
COARSENESS, SIGNS_COARSENESS = 0.5, 1.0


@dataclass(frozen=True, eq=False)
class RankRelease:
    """Each variable's ΣT, ΣW and null bound, comparison after comparison.

    A bound has the same noise as a weight, and `weight_count` entries of that noise are on weights.
    If they were bought, `variances` are the null ones, and `untied` the untied weights.
    """

    terms: Noisy
    weights: Floats
    bounds: Floats
    weight_noise: CubeNoise
    weight_count: int
    coarseness: float = COARSENESS
    variances: Noisy | None = None
    untied: Noisy | None = None

    @property
    def weight_error(self) -> float:
        return math.sqrt(self.weight_noise.variance)

    @property
    def upper_bounds(self) -> Floats:
        return np.maximum(self.bounds, 0) + _ON_BOUND * self.weight_error

    def null_variances(self) -> Floats:
        """No variable's T has a larger variance when the groups are alike."""
        return _least(self.upper_bounds, self.variances)

    def any_variances(self) -> Floats:
        """Less W·θ², no variable's T has a larger variance, whatever the groups' laws."""
        return _least(np.maximum(self.weights, 0) + _ON_BOUND * self.weight_error, self.untied)


def _least(bound: Floats, released: Noisy | None) -> Floats:
    if released is None:
        return bound
    raised = np.maximum(released.values, 0) + _ON_VARIANCE * math.sqrt(released.noise.variance)
    return np.minimum(bound, raised)
