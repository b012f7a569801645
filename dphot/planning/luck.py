"""A control variate, with which fewer simulated studies measure a power as closely.

A run's luck is how much more its estimate stood out than usual. Lucky runs reject more often, and
luck has a mean of exactly 0. So the rejections that the runs' total luck explains can be taken
out of their count, which leaves its mean as it was and lowers its variance.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from dphot.methods.release import NoiseLaw
from dphot.numeric import Floats
from dphot.planning.simulation import Rate
from dphot.stats.bootstrap import squared_lengths

# With fewer runs, or fewer of either outcome, the effect of luck is itself too rough.
_FEWEST_RUNS, _FEWEST_OUTCOMES = 60, 5
# Beyond this, a run's worth would rest on the few that luck fails to explain.
_MOST_WORTH = 2.5
# Estimates that are drawn to shape the stand-in test, and to average it for each run.
_SHAPING_DRAWS, _DRAWS_PER_RUN = 160, 30
# The width of the stand-in's step, in standard deviations. It affects only the runs needed.
_SOFTNESS = 0.4


@dataclass(frozen=True)
class Luck:
    """Sums over runs: of their luck, of its square, and of the luck of those that rejected."""

    total: float = 0
    squares: float = 0
    of_hits: float = 0

    @classmethod
    def of(cls, lucks: Floats, rejected: NDArray[np.bool_]) -> "Luck":
        return cls(float(lucks.sum()), float(lucks @ lucks), float(lucks @ rejected))

    def __add__(self, other: "Luck") -> "Luck":
        return Luck(
            self.total + other.total, self.squares + other.squares, self.of_hits + other.of_hits
        )


def beyond_truth(estimates: Floats, truth: Floats) -> Floats:
    """Each run's luck, where only its estimate's mean is known."""
    lucks: Floats = (estimates - truth) @ truth
    return lucks


def beyond_chance(
    estimates: Floats,
    truth: Floats,
    root: Floats,
    noise: NoiseLaw,
    power: float,
    rng: np.random.Generator,
) -> Floats:
    """Each run's luck, where its estimate is truth + normal errors with this root + noise.

    A stand-in test with about this power gives a soft verdict on the estimate's whitened length.
    Luck is that verdict less its mean over estimates that are drawn alone, at almost no cost.
    """
    count = _SHAPING_DRAWS + _DRAWS_PER_RUN * len(estimates)
    noises = noise(count, rng)
    drawn = truth + rng.standard_normal((count, len(truth))) @ root + noises
    # The draws that shape the test take no part in its mean, which they would bias.
    values, vectors = np.linalg.eigh(root.T @ root)
    whitening = vectors / np.sqrt(np.abs(values) + np.square(noises[:_SHAPING_DRAWS]).mean())
    lengths = np.sqrt(squared_lengths(np.concatenate([drawn, estimates]) @ whitening))
    shaping = lengths[:_SHAPING_DRAWS]
    verdicts = ndtr(((lengths - shaping.mean()) / shaping.std() + ndtri(power)) / _SOFTNESS)
    usual = verdicts[_SHAPING_DRAWS:count].reshape(-1, _DRAWS_PER_RUN).mean(axis=1)
    lucks: Floats = verdicts[count:] - usual
    return lucks


def without_luck(rates: Mapping[float, Rate], lucks: Mapping[float, Luck]) -> dict[float, Rate]:
    """Each rate less its luck, over as many plain runs as would give the same standard error.

    The rates must have much the same power, since they share one regression. Only their sum is
    sure to lie between 0 and 1.
    """
    rate, luck = sum(rates.values(), Rate()), sum((lucks[x] for x in rates), Luck())
    misses = rate.runs - rate.hits
    if rate.runs < _FEWEST_RUNS or min(rate.hits, misses) < _FEWEST_OUTCOMES or not luck.squares:
        return dict(rates)
    covariance = luck.of_hits - luck.total * rate.value
    effect = covariance / (luck.squares - luck.total**2 / rate.runs)
    if not -misses < effect * luck.total < rate.hits:
        return dict(rates)
    # Fitting the effect costs two degrees of freedom.
    unexplained = max(1 - effect * covariance / (rate.value * misses), 1 / _MOST_WORTH)
    worth = max((rate.runs - 2) / rate.runs / unexplained, 1)
    steadied = {}
    for x, each in rates.items():
        runs = round(each.runs * worth)
        share = (each.hits - effect * lucks[x].total) / each.runs
        steadied[x] = Rate(round(share * runs), runs)
    return steadied
