"""The difference that a study would estimate, and how well it could without privacy."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import erf

from dphot.numeric import Floats
from dphot.planning.population import Guess, spread_of
from dphot.planning.question import Scenario
from dphot.planning.steps import STEPS, chances, references, step_covariance, stepped
from dphot.study.definition import Study

# These keep a test defined when a pilot's variables are redundant, or constant within groups.
_RIDGE, _LEAST_ERROR = 1e-9, 1e-70
_SIGNS = np.sign(STEPS[:, None] - STEPS)


@dataclass(frozen=True, eq=False)
class Effect:
    """Each true difference, its estimate's standard error, and their correlation.

    The entries run through the variables, comparison after comparison.
    """

    difference: Floats
    errors: Floats
    correlation: Floats

    @property
    def distance(self) -> float:
        """The squared Mahalanobis distance from no difference."""
        shift = self.difference / self.errors
        return float(shift @ np.linalg.solve(self.correlation, shift))


# One comparison, and a matrix S such that SᵀS is the last group's part of its covariance.
_Part = tuple[Effect, Floats]


def tested(scenario: Scenario) -> Effect:
    """In θ for `ranks`, and otherwise in the variables' units."""
    return _joined(_parts(scenario, ranked=scenario.study.method == "ranks"))


def mean_difference(scenario: Scenario) -> Floats:
    if isinstance(scenario.guess, Guess):
        return scenario.guess.difference.ravel()
    return np.concatenate([effect.difference for effect, _ in _parts(scenario, ranked=False)])


def _parts(scenario: Scenario, *, ranked: bool) -> list[_Part]:
    study, guess, n = scenario.study, scenario.guess, scenario.n
    if isinstance(guess, Guess):
        sizes = [n] if study.one_sample else [(size, n[-1]) for size in n[:-1]]
        return [
            _of_guess(study, guess, *pair) for pair in zip(guess.differences, sizes, strict=True)
        ]
    if study.one_sample:
        return [_of_one_sample(guess.groups[0] - references(study), n[0], ranked=ranked)]
    up = np.divide(n, guess.n)
    return [
        _of_pilot([(s[k], s[-1]) for s in guess.strata], up[k], up[-1], ranked=ranked)
        for k in range(len(n) - 1)
    ]


def _joined(parts: Sequence[_Part]) -> Effect:
    """Comparisons are correlated through the last group, which is in all of them."""
    effects = [effect for effect, _ in parts]
    if len(effects) == 1:
        return effects[0]
    shared, d = np.hstack([root / effect.errors for effect, root in parts]), len(effects[0].errors)
    correlation = shared.T @ shared * (1 - _RIDGE)
    for k, effect in enumerate(effects):
        correlation[k * d : (k + 1) * d, k * d : (k + 1) * d] = effect.correlation
    difference = np.concatenate([effect.difference for effect in effects])
    return Effect(difference, np.concatenate([effect.errors for effect in effects]), correlation)


def _of_guess(study: Study, guess: Guess, difference: Floats, n: Sequence[int]) -> _Part:
    means = (guess.mean + difference, guess.mean)[: len(n)]
    if study.ranks_rows:
        # Ranks scaled to ±1 have variance 1/3, and the groups' mean ranks are θ apart.
        difference = erf(difference / (2 * guess.sd))
        within = 1 / 3 - difference**2 * (n[0] * n[1] / sum(n) ** 2)
        sds, errors = [np.sqrt(within)] * 2, np.sqrt(within * (1 / n[0] + 1 / n[1]))
        correlation = np.arcsin(guess.correlation / 2) * (6 / np.pi)
    else:
        sds = [spread_of(study, mean, guess.sd) if guess.bounded else guess.sd for mean in means]
        errors = np.sqrt(np.sum([sd**2 / size for sd, size in zip(sds, n, strict=True)], axis=0))
        correlation = guess.correlation
    if not stepped(study).any():
        effect = Effect(difference, np.maximum(errors, _LEAST_ERROR), correlation)
        return effect, _root(correlation) * sds[-1] / np.sqrt(n[-1])

    chance = [chances(study, mean, guess.sd) for mean in means]
    scores = [np.tile(STEPS, (study.d, 1))] * len(n)
    if study.ranks_rows:
        # A patient scores the mean sign against the other group.
        scores = [chance[1] @ _SIGNS.T, chance[0] @ _SIGNS.T]
        pairs = chance[0][:, :, None] * chance[1][:, None, :]
        theta = np.tril(pairs - pairs.mT).sum(axis=(1, 2))
        difference = np.where(stepped(study), theta, difference)
    elif study.uses_signs:
        difference = chance[0] @ STEPS
    parts = [
        step_covariance(study, guess.correlation, *group) / size
        for *group, size in zip(chance, scores, sds, n, strict=True)
    ]
    return _with_covariance(difference, np.sum(parts, axis=0)), _root(parts[-1])


def _root(covariance: Floats) -> Floats:
    """The symmetric root. Unlike Cholesky's, it exists where a variable is constant."""
    spread = np.maximum(np.sqrt(covariance.diagonal()), _LEAST_ERROR)
    values, vectors = np.linalg.eigh(covariance / np.outer(spread, spread))
    root: Floats = (vectors * np.sqrt(values.clip(0))) @ vectors.T * spread
    return root


def _with_covariance(total: Floats, covariance: Floats, weight: Floats | float = 1) -> Effect:
    spread = np.maximum(np.sqrt(covariance.diagonal()), _LEAST_ERROR)
    correlation = covariance / np.outer(spread, spread) * (1 - _RIDGE)
    np.fill_diagonal(correlation, 1)
    return Effect(total / weight, spread / weight, correlation)


def _of_one_sample(deviations: Floats, n: int, *, ranked: bool) -> _Part:
    _, mean, influence = _mean_of(np.sign(deviations) if ranked else deviations)
    return _with_covariance(mean, influence.T @ influence * (len(deviations) / n)), influence[:0]


def _of_pilot(
    strata: Sequence[tuple[Floats, Floats]], up1: float, up2: float, *, ranked: bool
) -> _Part:
    """Strata weigh as much as their smaller group, as they do in the private methods.

    The study's groups are `up1` and `up2` times the pilot's.
    """
    d, shared = strata[0][0].shape[1], []
    total, weight, covariance = np.zeros(d), np.zeros(d), np.zeros((d, d))
    for x, y in strata:
        rows = np.concatenate([x, y])
        # From the least value, so that equal values differ by exactly nothing.
        rows = _scaled_ranks(rows) if ranked else rows - np.fmin.reduce(rows, initial=np.inf)
        (k1, mean1, a), (k2, mean2, b) = map(_mean_of, np.split(rows, [len(x)]))
        w = np.minimum(up1 * k1, up2 * k2)
        total += w * (mean1 - mean2)
        weight += w
        covariance += np.outer(w, w) * (a.T @ a / up1 + b.T @ b / up2)
        shared.append(w * b)
    root = np.concatenate(shared) / (weight * np.sqrt(up2))
    return _with_covariance(total, covariance, weight), root


def _mean_of(rows: Floats) -> tuple[Floats, Floats, Floats]:
    """Each column's number of values and their mean, and each value's part in that mean's error."""
    count = np.asarray(np.sum(~np.isnan(rows), axis=0), np.float64)
    mean = np.nansum(rows, axis=0) / np.maximum(count, 1)
    return count, mean, np.nan_to_num(rows - mean) / np.maximum(count, 1)


def _scaled_ranks(rows: Floats) -> Floats:
    """Each value's mean sign against those of its column."""
    ranks = np.full(rows.shape, np.nan)
    for column, out in zip(rows.T, ranks.T, strict=True):
        present = ~np.isnan(column)
        _, place, tied = np.unique(column[present], return_inverse=True, return_counts=True)
        out[present] = (2 * tied.cumsum() - tied - len(place))[place] / max(len(place), 1)
    return ranks
