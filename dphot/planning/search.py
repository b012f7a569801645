"""The least x at which simulated power reaches a target.

Power is noisy, and it can jump or dip where `contrast` changes how it spends ε. So no answer is
read off a fitted curve: a fit only proposes the next x, and the answer is an x that was
simulated in full.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from dphot.planning.question import Question
from dphot.planning.simulation import Rate

PowerAt = Callable[[float, int], Rate]
"""Simulates so many more studies at x, and returns all that is known there."""

_FIRST_RUNS = 20
_STRIDE = 4
_RESOLUTION = 1.02
# In standard errors. The band is lopsided, as too little power is the worse mistake.
_BELOW, _ABOVE = -1.3, 2.0
_CLEARLY_BELOW = -3
_FURTHER = (1.25, 1.6, 2, 3)


@dataclass(frozen=True)
class Found:
    """`error` is the standard error of log x, and `cliff` an x just below with far less power."""

    x: float
    reached: bool
    error: float | None = None
    cliff: float | None = None


def _score(rate: Rate, target: float) -> float:
    return (rate.value - target) / math.sqrt(target * (1 - target) / rate.runs)


def _step(rate: Rate, runs: int) -> int:
    """Half as many runs again, so that a poor x is dropped early."""
    return min(_FIRST_RUNS * max(1, rate.runs // (2 * _FIRST_RUNS)), runs - rate.runs)


def search(question: Question, measure: PowerAt, start: float, runs: int) -> Found:
    rates: dict[float, Rate] = {}
    x: float | None = question.snap(start)
    while x is not None:
        rates[x] = measure(x, _step(rates.get(x, Rate()), runs))
        x = _next(question, rates, runs)
    low, high = _bracket(rates, question.target)
    if high is None:
        return Found(max(rates), reached=False)
    jumps = low is not None and high <= low * _RESOLUTION and _apart(rates[low], rates[high])
    return Found(high, True, _error(rates, high), low if jumps else None)


def _bracket(rates: Mapping[float, Rate], target: float) -> tuple[float | None, float | None]:
    """The least x that may have the target power, after the x just below it."""
    high = min((x for x in rates if _score(rates[x], target) >= _BELOW), default=math.inf)
    return max((x for x in rates if x < high), default=None), high if high in rates else None


def _next(question: Question, rates: Mapping[float, Rate], runs: int) -> float | None:
    """Where to simulate next. Each step adds runs or narrows the bracket, so the search ends."""
    target, (least, greatest) = question.target, question.span
    low, high = _bracket(rates, target)

    def unfinished(x: float) -> float | None:
        return x if rates[x].runs < runs else None

    if high is None:
        return unfinished(greatest) if greatest in rates else question.snap(max(rates) * _STRIDE)
    if _score(rates[high], target) <= _ABOVE:
        return unfinished(high)
    if low is None:
        return question.snap(high / _STRIDE) if high > least else unfinished(high)

    middle, reach = math.sqrt(low * high), math.log(high / low) / 2
    slope, height = _line(rates, middle)
    move = (float(ndtri(target)) - height) / slope if slope > 0 else 0
    proposed = middle * math.exp(min(max(move, -0.7 * reach), 0.7 * reach))
    inside = [x for x in map(question.snap, (proposed, middle)) if low < x < high]
    narrow = not inside or high <= low * _RESOLUTION
    # A few unlucky runs must not fence the answer out of the bracket.
    doubtful = _score(rates[low], target) > _CLEARLY_BELOW and unfinished(low)
    if doubtful and (narrow or move < -reach):
        return low
    if move > reach and _score(rates[high], target) < -_CLEARLY_BELOW and unfinished(high):
        return high
    return unfinished(high) if narrow else inside[0]


def _apart(lower: Rate, higher: Rate) -> bool:
    return higher.value - lower.value > max(0.1, 3 * math.hypot(lower.error, higher.error))


def _probit_error(rate: Rate) -> float:
    z, p = rate.probit, float(ndtr(rate.probit))
    return math.sqrt(2 * math.pi * p * (1 - p) / rate.runs) * math.exp(z * z / 2)


def _line(rates: Mapping[float, Rate], near: float) -> tuple[float, float]:
    """The slope and height at `near` of probit power against log x. Far points count less."""
    distance = np.log(np.array(list(rates)) / near)
    z, error = np.array([(rate.probit, _probit_error(rate)) for rate in rates.values()]).T
    slope, height = np.polyfit(distance, z, 1, w=1 / (error * np.hypot(1, 2 * distance)))
    return float(slope), float(height)


def _error(rates: Mapping[float, Rate], x: float) -> float | None:
    if len(rates) < 2:
        return None
    slope, _ = _line(rates, x)
    error = _probit_error(rates[x])
    return error / slope if slope > 2 * error else None


def find_dip(question: Question, measure: PowerAt, found: float, runs: int) -> float | None:
    """An x above the answer at which power is clearly under the target again."""
    for x in sorted({question.snap(found * factor) for factor in _FURTHER} - {found}):
        rate = measure(x, _FIRST_RUNS)
        while _CLEARLY_BELOW <= _score(rate, question.target) < 1 and rate.runs < runs:
            rate = measure(x, _step(rate, runs))
        if _score(rate, question.target) < _CLEARLY_BELOW:
            return x
    return None
