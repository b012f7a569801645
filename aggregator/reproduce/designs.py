"""The paper's data.

Every design is an affine map of rows that are uniform on a cube, and no value is ever clipped.
So one draw of rows gives the mean and scatter of every design, dimension and group size.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri

from aggregator.reproduce import printed
from dphot.numeric import Floats
from dphot.planning.simulation import summary_from_moments
from dphot.privacy.summary import Summary
from dphot.study.definition import Study

_HALF_WIDTH = math.sqrt(3)
_NEIGHBOUR = 1 / 3
_ROWS_AT_ONCE = 2000

METHODS = ("paper", "contrast")


@dataclass(frozen=True)
class Cell:
    """One setting. `a` is the distance between the groups' cubes: 0 under the null."""

    design: str
    method: str
    a: int
    d: int
    epsilon: float
    n: int


@dataclass(frozen=True, eq=False)
class Moments:
    mean: Floats
    scatter: Floats


@cache
def study_for(method: str, d: int, epsilon: float) -> Study:
    """A study of data that is already divided by the paper's bound m."""
    return Study.parse(
        {
            "name": "reproduce",
            "epsilon": epsilon,
            "alpha": printed.ALPHA,
            "bootstrap": printed.BOOTSTRAP,
            "groups": {"column": "sample", "levels": ["X", "Y"]},
            "variables": {f"x{j}": {"min": -1, "max": 1} for j in range(d)},
            "method": method,
        }
    )


def draw_moments(sizes: Iterable[int], d: int, rng: np.random.Generator) -> dict[int, Moments]:
    """For each size, the moments of the first so many of some rows uniform on [−√3, √3]ᵈ."""
    moments = {}
    count, sums, products = 0, np.zeros(d), np.zeros((d, d))
    for n in sorted(sizes):
        while count < n:
            rows = rng.uniform(-_HALF_WIDTH, _HALF_WIDTH, (min(_ROWS_AT_ONCE, n - count), d))
            count += len(rows)
            sums += np.ones(len(rows)) @ rows
            products += rows.T @ rows
        moments[n] = Moments(sums / n, products - np.outer(sums, sums) / n)
    return moments


def summary_for(cell: Cell, first: Moments, second: Moments) -> Summary:
    """The cell's data, from the moments of two groups' unshifted rows."""
    d, shift = cell.d, cell.a / math.sqrt(cell.d)
    mixing, bound = np.eye(d), _HALF_WIDTH + shift
    if cell.design == "toeplitz":
        mixing += _NEIGHBOUR * (np.eye(d, k=1) + np.eye(d, k=-1))
        bound *= 1 + 2 * _NEIGHBOUR
    mixing /= bound
    return Summary(
        *(
            summary_from_moments(
                cell.n, mixing @ (group.mean[:d] + moved), mixing @ group.scatter[:d, :d] @ mixing
            )
            for group, moved in ((first, 0), (second, shift))
        )
    )


def draw_example(rng: np.random.Generator) -> Floats:
    """One group of the worked example, with density ∝ exp(−2t²) on [−1, 1]."""
    rows: Floats = ndtri(rng.uniform(ndtr(-2), ndtr(2), (printed.EXAMPLE_SIZE, 1))) / 2
    return rows
