"""The difference that a study would estimate, and how well it could without privacy."""

from dataclasses import dataclass

import numpy as np
from scipy.special import erf

from dphot.numeric import Floats
from dphot.planning.pilot import Pilot
from dphot.planning.population import Guess, spreads
from dphot.planning.question import Scenario

# These keep a test defined when a pilot's variables are redundant, or constant within groups.
_RIDGE, _LEAST_ERROR = 1e-9, 1e-70


@dataclass(frozen=True, eq=False)
class Effect:
    """Each variable's true difference, its estimate's standard error, and their correlation."""

    difference: Floats
    errors: Floats
    correlation: Floats

    @property
    def distance(self) -> float:
        """The squared Mahalanobis distance from no difference."""
        shift = self.difference / self.errors
        return float(shift @ np.linalg.solve(self.correlation, shift))


def tested(scenario: Scenario) -> Effect:
    """In θ for `ranks`, and otherwise in the variables' units."""
    guess, (n1, n2), ranked = scenario.guess, scenario.n, scenario.study.method == "ranks"
    if isinstance(guess, Pilot):
        return _of_pilot(guess, scenario.n, ranked=ranked)
    if ranked:
        return _of_normal_ranks(guess, scenario.n)
    first, second = spreads(scenario.study, guess)
    return Effect(guess.difference, np.sqrt(first**2 / n1 + second**2 / n2), guess.correlation)


def mean_difference(scenario: Scenario) -> Floats:
    guess = scenario.guess
    source = _of_pilot(guess, scenario.n, ranked=False) if isinstance(guess, Pilot) else guess
    return source.difference


def _of_normal_ranks(guess: Guess, n: tuple[int, int]) -> Effect:
    """Ranks scaled to ±1 have variance 1/3, and the groups' mean ranks are θ apart."""
    theta = erf(guess.difference / (2 * guess.sd))
    within = 1 / 3 - theta**2 * (n[0] * n[1] / sum(n) ** 2)
    spearman = np.arcsin(guess.correlation / 2) * (6 / np.pi)
    return Effect(theta, np.sqrt(within * (1 / n[0] + 1 / n[1])), spearman)


def _of_pilot(pilot: Pilot, n: tuple[int, int], *, ranked: bool) -> Effect:
    """Strata weigh as much as their smaller group, as they do in the private methods."""
    d, (up1, up2) = pilot.strata[0][0].shape[1], np.divide(n, pilot.n)
    total, weight, covariance = np.zeros(d), np.zeros(d), np.zeros((d, d))
    for x, y in pilot.strata:
        rows = np.concatenate([x, y])
        # From the least value, so that equal values differ by exactly nothing.
        rows = _scaled_ranks(rows) if ranked else rows - np.fmin.reduce(rows)
        (k1, mean1, c1), (k2, mean2, c2) = map(_mean_of, np.split(rows, [len(x)]))
        w = np.minimum(up1 * k1, up2 * k2)
        total += w * (mean1 - mean2)
        weight += w
        covariance += np.outer(w, w) * (c1 / up1 + c2 / up2)
    spread = np.maximum(np.sqrt(covariance.diagonal()), _LEAST_ERROR)
    correlation = covariance / np.outer(spread, spread) * (1 - _RIDGE)
    np.fill_diagonal(correlation, 1)
    return Effect(total / weight, spread / weight, correlation)


def _mean_of(rows: Floats) -> tuple[Floats, Floats, Floats]:
    """Each column's number of values and their mean, and those means' covariance."""
    count = np.asarray(np.sum(~np.isnan(rows), axis=0), np.float64)
    mean = np.nansum(rows, axis=0) / np.maximum(count, 1)
    influence = np.nan_to_num(rows - mean) / np.maximum(count, 1)
    return count, mean, influence.T @ influence


def _scaled_ranks(rows: Floats) -> Floats:
    """Each value's mean sign against those of its column."""
    ranks = np.full(rows.shape, np.nan)
    for column, out in zip(rows.T, ranks.T, strict=True):
        present = ~np.isnan(column)
        _, place, tied = np.unique(column[present], return_inverse=True, return_counts=True)
        out[present] = (2 * tied.cumsum() - tied - len(place))[place] / max(len(place), 1)
    return ranks
