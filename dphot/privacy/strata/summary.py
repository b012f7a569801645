"""What a site keeps of its strata.

A stratum has W patients in its smaller group and M ≥ W in its larger. A patient is in one stratum,
so a neighbour changes one stratum's part of each sum here, and no other. Each part is worked out
exactly and rounded once, so the rounding adds at most one step to what a neighbour can move.
"""

from dataclasses import dataclass, fields
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from dphot.numeric import Integers, upper_triangle

_Exact = TypeVar("_Exact", int, NDArray[Any])


@dataclass(frozen=True, eq=False, repr=False)
class StrataSummary:
    """Sums over a site's strata: all that any query needs. Its repr shows nothing.

    `sizes`       n₁, n₂ and Σ|n₁ − n₂|
    `terms`       each variable's T, in steps of 1/SCALE
    `weights`     each variable's W, in patients
    `covariance`  an estimate of T's covariance, in steps of 1/SCALE²

    Only `ranks` fills in the other two, both in steps of 1/SCALE:

    `untied`      each variable's W times its share of pairs that are not tied
    `null_bound`  one number that no variable's null variance passes
    """

    sizes: Integers
    terms: Integers
    weights: Integers
    untied: Integers
    null_bound: Integers
    covariance: Integers

    @classmethod
    def empty(cls, d: int) -> "StrataSummary":
        return cls(*(np.zeros(shape, np.int64) for shape in (3, d, d, d, 1, (d, d))))

    def __add__(self, other: "StrataSummary") -> "StrataSummary":
        return StrataSummary(
            *(getattr(self, f.name) + getattr(other, f.name) for f in fields(self))
        )

    @property
    def n(self) -> tuple[int, int]:
        return int(self.sizes[0]), int(self.sizes[1])

    @property
    def d(self) -> int:
        return len(self.terms)

    def to_vector(self) -> Integers:
        """The fields in order, with the covariance's upper triangle by rows."""
        flat = self.sizes, self.terms, self.weights, self.untied, self.null_bound
        return np.concatenate([*flat, self.covariance[upper_triangle(self.d)]])

    @classmethod
    def from_vector(cls, vector: Integers, d: int) -> "StrataSummary":
        """The inverse of `to_vector`."""
        sizes, terms, weights, untied, null_bound, upper = np.split(
            vector, np.cumsum([3, d, d, d, 1])
        )
        covariance = np.empty((d, d), np.int64)
        rows, columns = upper_triangle(d)
        covariance[rows, columns] = covariance[columns, rows] = upper
        return cls(sizes, terms, weights, untied, null_bound, covariance)


@dataclass(frozen=True, eq=False, repr=False)
class Comparisons:
    """For each level but the last, its summary with the last as a study of two groups."""

    pairs: tuple[StrataSummary, ...]

    @classmethod
    def empty(cls, d: int, count: int) -> "Comparisons":
        return cls((StrataSummary.empty(d),) * count)

    def __add__(self, other: "Comparisons") -> "Comparisons":
        return Comparisons(tuple(a + b for a, b in zip(self.pairs, other.pairs, strict=True)))

    @property
    def n(self) -> tuple[int, ...]:
        return *(pair.n[0] for pair in self.pairs), self.pairs[0].n[1]

    def to_vector(self) -> Integers:
        return np.concatenate([pair.to_vector() for pair in self.pairs])

    @classmethod
    def from_vector(cls, vector: Integers, d: int, count: int) -> "Comparisons":
        return cls(tuple(StrataSummary.from_vector(part, d) for part in np.split(vector, count)))


def sizes_of(n: tuple[int, int]) -> Integers:
    return np.array([*n, abs(n[0] - n[1])], np.int64)


def rounded(top: _Exact, bottom: int | _Exact) -> _Exact:
    """The whole number nearest to top/bottom. Arrays hold Python integers, so nothing overflows."""
    nearest: _Exact = (2 * top + bottom) // (2 * bottom)
    return nearest
