"""What privacy costs `ranks` when patients are plentiful: 10⁵ in each group, at ε = 5."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri
from scipy.stats import rankdata

from benchmarks.power.populations import binary, correlated, uniform
from benchmarks.power.report import Part, Report, shown
from benchmarks.power.trials import RANKS, make_study, run_trials
from dphot.numeric import Floats
from dphot.planning.resampling import Pools
from dphot.planning.simulation import Rate
from dphot.privacy.strata.summary import StrataSummary
from dphot.privacy.summary import SCALE

_N, _EPSILON, _ALPHA, _RARE = 10**5, 5, 0.05, 0.02
_NO_NOISE = 10**6
_MOST_LOST = 0.08


class Cell(NamedTuple):
    data: str
    d: int


def _first_rare(d: int) -> Floats:
    return np.where(np.arange(d) == 0, binary(uniform(d), _RARE), uniform(d))


def _alternating(d: int) -> Floats:
    signs = (-1.0) ** np.arange(d)
    centred: Floats = signs - signs.mean()
    return centred


# The rows of the second group, and the direction of θ.
_DATA: Mapping[str, Callable[[int], tuple[Floats, Floats]]] = {
    "independent, all shift": lambda d: (uniform(d), np.ones(d)),
    "independent, one shifts": lambda d: (uniform(d), np.eye(d)[0]),
    "correlated, shift together": lambda d: (correlated(d), np.ones(d)),
    "correlated, shift apart": lambda d: (correlated(d), _alternating(d)),
    "2% yes/no": lambda d: (binary(uniform(d), _RARE), np.ones(d)),
    "2% yes/no among others": lambda d: (_first_rare(d), np.eye(d)[0]),
}


def _measure(cell: Cell, runs: int) -> list[Rate]:
    """The first group has the same rows, with chances tilted to give a little over 50% power."""
    rows, direction = _DATA[cell.data](cell.d)
    scores = (2 * rankdata(rows, axis=0) - 1) / len(rows) - 1
    covariance = scores.T @ scores / len(rows)
    tilt = np.linalg.solve(covariance, direction)
    tilt *= np.sqrt((2 + 3 * np.sqrt(cell.d)) * 2 / (_N * (direction @ tilt)))
    even = np.full(len(rows), 1 / len(rows))

    studies = [make_study(RANKS, cell.d, epsilon) for epsilon in (_EPSILON, _NO_NOISE)]
    pools, precision = Pools(studies[0], rows, rows), np.linalg.inv(2 * _N * covariance)
    classical = []

    def draw(rng: np.random.Generator) -> list[StrataSummary]:
        counts = (rng.multinomial(_N, chances) for chances in (even * (1 + scores @ tilt), even))
        summary = pools.counted(*counts)
        assert isinstance(summary, StrataSummary)
        terms = summary.terms / SCALE
        classical.append(terms @ precision @ terms > chdtri(cell.d, _ALPHA))
        return [summary]

    rates = [outcome.rejected() for outcome in run_trials(studies, draw, runs, cell)]
    return [*rates, Rate(int(sum(classical)), runs)]


def _report(results: Mapping[Cell, list[Rate]]) -> Report:
    rows = [[cell.data, str(cell.d), *map(shown, rates)] for cell, rates in results.items()]
    misses = [
        f"ranks loses over {100 * _MOST_LOST:.0f} points at {cell}"
        for cell, (private, *ideal) in results.items()
        if max(rate.value for rate in ideal) - private.value > _MOST_LOST
    ]
    return Report(["data", "d", "ranks", "without noise", "χ², true covariance"], rows, misses)


_CELLS = [
    Cell("independent, all shift", 1),
    Cell("2% yes/no", 1),
    *(Cell(data, d) for d in (3, 10) for data in _DATA),
    Cell("independent, all shift", 30),
    Cell("correlated, shift together", 30),
]
LARGE = Part(
    "Power of ranks with 100,000 in each group, at ε = 5", _CELLS, _CELLS[1:2], _measure, _report
)
