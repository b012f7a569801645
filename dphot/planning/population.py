"""The patients that an analyst expects, and samples of them at a cost that does not grow with n."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from dphot.numeric import Floats, Integers, upper_triangle
from dphot.planning.simulation import summaries_from_moments
from dphot.privacy.summary import SCALE, GroupSummary
from dphot.study.definition import Study

# Above the limit on variables, so that a larger group's scatter has full rank.
_MOST_ROWS = 300
_HERMITE_TERMS = 200
_NEGLIGIBLE = 1e-17
_FARTHEST_BOUND = 12
_ROUNDING_VARIANCE = 1 / (12 * SCALE**2)


@dataclass(frozen=True, eq=False)
class Guess:
    """What the analyst expects, in the variables' units. `mean` is the last group's.

    With one sample it is the reference. `difference` has a row for each comparison, if there are
    several. Values are normal and get clipped, unless they are yes/no, or `bounded` says that they
    lie within the bounds.
    """

    mean: Floats
    sd: Floats
    correlation: Floats
    difference: Floats
    bounded: bool

    @property
    def differences(self) -> Floats:
        return np.atleast_2d(self.difference)

    def only(self, kept: Integers) -> "Guess":
        correlation = self.correlation[np.ix_(kept, kept)]
        return Guess(
            self.mean[kept], self.sd[kept], correlation, self.difference[..., kept], self.bounded
        )


@dataclass(frozen=True, eq=False)
class Normal:
    """A normal distribution, whose covariance is rootᵀ · root."""

    mean: Floats
    root: Floats

    @classmethod
    def of(cls, mean: Floats, covariance: Floats) -> "Normal":
        rounded = covariance + _ROUNDING_VARIANCE * np.eye(len(mean))
        return cls(mean, np.linalg.cholesky(rounded).T.astype(np.float64))

    def rows(self, n: int, rng: np.random.Generator) -> Floats:
        return self.mean + rng.standard_normal((n, len(self.mean))) @ self.root


@dataclass(frozen=True, eq=False)
class Population:
    """One group, on the scale where every bound is ±1.

    `seen` has the mean and covariance of the values that sites sum. `raw` is their distribution
    before clipping, if any are clipped, and `clipped` is the share of each variable that is.
    """

    seen: Normal
    raw: Normal | None
    clipped: Floats

    def has_normal_mean(self, n: int) -> bool:
        """Whether `samples` gives so many patients a mean that is exactly normal."""
        return n > _MOST_ROWS or self.raw is None

    def sample(self, n: int, rng: np.random.Generator) -> GroupSummary:
        return self.samples(n, 1, rng)[0]

    def samples(self, n: int, count: int, rng: np.random.Generator) -> list[GroupSummary]:
        """A small group is drawn row by row; a large one's mean and scatter, directly."""
        d = len(self.seen.mean)
        if n <= _MOST_ROWS:
            rows = (self.raw or self.seen).rows(count * n, rng).reshape(count, n, d)
            if self.raw:
                rows = rows.clip(-1, 1)
            means = rows.mean(axis=1)
            roots = rows - means[:, np.newaxis]
        else:
            means = self.seen.mean + rng.standard_normal((count, d)) @ self.seen.root / math.sqrt(n)
            # Bartlett's decomposition of a Wishart matrix.
            triangles = np.zeros((count, d, d))
            triangles[:, *upper_triangle(d, 1)] = rng.standard_normal((count, d * (d - 1) // 2))
            diagonal = np.arange(d)
            triangles[:, diagonal, diagonal] = np.sqrt(rng.chisquare(n - 1 - diagonal, (count, d)))
            roots = triangles @ self.seen.root
        return summaries_from_moments(n, means, roots.swapaxes(1, 2) @ roots)


def bounds_of(study: Study) -> tuple[Floats, Floats]:
    """Every variable's min, and every variable's max."""
    low, high = np.array([(v.min, v.max) for v in study.variables.values()]).reshape(-1, 2).T
    return low, high


def means_of(study: Study, guess: Guess) -> list[Floats]:
    """Each level's means."""
    shifted = list(guess.mean + guess.differences)
    return shifted if study.one_sample else [*shifted, guess.mean]


def spread_of(study: Study, mean: Floats, sd: Floats) -> Floats:
    """The standard deviations of bounded values, which cannot spread more than a yes/no does."""
    low, high = bounds_of(study)
    return np.minimum(sd, np.sqrt(np.maximum((high - mean) * (mean - low), 0)))


def populations(study: Study, guess: Guess) -> list[Population]:
    low, high = bounds_of(study)
    unit = (high - low) / 2
    groups = []
    for mean in means_of(study, guess):
        sd = spread_of(study, mean, guess.sd) if guess.bounded else guess.sd
        centre, spread = (mean - low) / unit - 1, sd / unit
        raw = Normal.of(centre, guess.correlation * np.outer(spread, spread))
        if guess.bounded:
            groups.append(Population(raw, None, np.zeros(study.d)))
        else:
            seen = Normal.of(*clipped_moments(centre, spread, guess.correlation))
            outside = ndtr((-1 - centre) / spread) + ndtr((centre - 1) / spread)
            groups.append(Population(seen, raw, outside))
    return groups


def terms_needed(correlation: Floats, most: int) -> int:
    """The power from which every correlation between two variables is lost in rounding."""
    largest = float(np.abs(np.triu(correlation, 1)).max(initial=0))
    return next((k for k in range(2, most) if largest**k < _NEGLIGIBLE), most)


def clipped_moments(mean: Floats, sd: Floats, correlation: Floats) -> tuple[Floats, Floats]:
    """The mean and covariance of normal values after clipping to ±1.

    By Mehler's formula a covariance is Σ ρᵏ·cᵢₖ·cⱼₖ over k ≥ 1, where cₖ is the clipping
    function's coefficient on the k-th normalised Hermite polynomial.
    """
    a, b = ends = np.clip((np.array([[-1], [1]]) - mean) / sd, -_FARTHEST_BOUND, _FARTHEST_BOUND)
    below, above = ndtr(a), ndtr(-b)
    inside = 1 - below - above
    density = np.exp(-(ends**2) / 2) / math.sqrt(2 * math.pi)
    first = a * below + b * above + density[0] - density[1]
    second = a**2 * below + b**2 * above + inside + a * density[0] - b * density[1]

    covariance = correlation * np.outer(inside, inside)
    before, hermite = np.zeros_like(ends), density
    for k in range(2, terms_needed(correlation, _HERMITE_TERMS)):
        coefficient = (hermite[0] - hermite[1]) / math.sqrt(k * (k - 1))
        covariance += correlation**k * np.outer(coefficient, coefficient)
        before, hermite = hermite, (ends * hermite - math.sqrt(k - 2) * before) / math.sqrt(k - 1)
    np.fill_diagonal(covariance, second - first**2)
    return mean + sd * first, covariance * np.outer(sd, sd)
