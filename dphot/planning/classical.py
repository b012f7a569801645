"""The yardstick: Hotelling's test on the values or their ranks, with no noise and no clipping."""

import math

import numpy as np
from scipy.special import fdtri, ncfdtr

from dphot.numeric import Floats
from dphot.planning.effect import tested
from dphot.planning.question import Question, Scenario

_DRAWS = 20_000
# Power is 1 to every digit long before this, and ncfdtr fails on far larger values.
_CERTAIN = 1e9


def power(scenario: Scenario) -> float:
    """Exact for normal values, from the noncentral F distribution."""
    d = scenario.study.d
    free = sum(scenario.n) - d - 1
    if free < 1:
        return 0.0
    distance = min(tested(scenario).distance, _CERTAIN)
    critical = fdtri(d, free, 1 - float(scenario.study.alpha))
    # ncfdtr gives NaN where its value underflows.
    return 1 - float(np.nan_to_num(ncfdtr(d, free, distance, critical)))


def margins(scenario: Scenario, rng: np.random.Generator) -> Floats:
    """Half-widths of simultaneous intervals, from the largest |t| as in the private methods."""
    effect = tested(scenario)
    free, root = sum(scenario.n) - 2, np.linalg.cholesky(effect.correlation)
    normal = rng.standard_normal((_DRAWS, len(root))) @ root.T
    largest = np.abs(normal / np.sqrt(rng.chisquare(free, normal.shape) / free)).max(axis=1)
    return float(np.quantile(largest, 1 - float(scenario.study.alpha))) * effect.errors


def solve(question: Question) -> float:
    """The least x with the target power, or the greatest x if none has it."""
    low, high = question.span
    while high > low * (1 + 1e-12):
        middle = math.sqrt(low * high)
        x = math.floor(middle) if question.solve == "patients" else middle
        low, high = (low, middle) if power(question.at(x)) >= question.target else (middle, high)
    return round(high) if question.solve == "patients" else high
