"""Rows become integers, and integers become exact sums.

After `quantize` nothing is rounded, so a total does not depend on how rows were spread over
sites or batches.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from dphot.numeric import Floats, Integers, upper_triangle
from dphot.study.columns import Variable

SCALE = 2**15
"""A variable's bounds map to −SCALE and +SCALE."""

# A product is at most 2³⁰, so float64 sums this many exactly, in any order, below 2⁵³.
_EXACT_ROWS = 2**22


def steps_per_unit(variable: Variable) -> float:
    """How many integer steps one unit of the variable spans."""
    return 2 * SCALE / (variable.max - variable.min)


def quantize(values: Floats, variables: Iterable[Variable]) -> Floats:
    """Clip each column to its bounds and round it to a whole number in ±SCALE.

    The rule is floor((x − min) · steps_per_unit + 0.5) − SCALE in float64, in that order. Any
    database can follow it bit for bit, which is not true of rounding half to even.
    """
    rules = [(v.min, v.max, steps_per_unit(v)) for v in variables]
    low, high, steps = np.reshape(rules, (-1, 3)).T
    rows: Floats = np.clip(values, low, high, dtype=np.float64)
    rows -= low
    rows *= steps
    rows += 0.5
    np.floor(rows, out=rows)
    rows -= SCALE
    return rows


def reference_steps(variables: Collection[Variable]) -> Integers:
    """Each reference, rounded as a value is. A patient who is at it then differs by exactly 0."""
    references = np.array([[variable.reference for variable in variables]], np.float64)
    steps: Integers = quantize(references, variables)[0].astype(np.int64)
    return steps


@dataclass(frozen=True, eq=False, repr=False)
class GroupSummary:
    """One group's count, Σx and Σxxᵀ. Its repr shows nothing, since a site's is secret."""

    n: int
    sums: Integers
    products: Integers

    @classmethod
    def empty(cls, d: int) -> "GroupSummary":
        return cls(0, np.zeros(d, np.int64), np.zeros((d, d), np.int64))

    @classmethod
    def of(cls, rows: Floats) -> "GroupSummary":
        """Sum rows that came from `quantize`."""
        summary = cls.empty(rows.shape[1])
        for start in range(0, len(rows), _EXACT_ROWS):
            block = rows[start : start + _EXACT_ROWS]
            sums = np.ones(len(block)) @ block
            summary += cls(len(block), sums.astype(np.int64), (block.T @ block).astype(np.int64))
        return summary

    def __add__(self, other: "GroupSummary") -> "GroupSummary":
        return GroupSummary(
            self.n + other.n, self.sums + other.sums, self.products + other.products
        )

    def mean(self) -> Floats:
        """The mean on the scale where the bounds are −1 and 1."""
        return self.sums / (self.n * SCALE)

    def covariance(self) -> Floats:
        """The sample covariance on the scale where the bounds are −1 and 1."""
        # Moving the origin near the mean in integers first avoids cancellation in floats.
        origin = self.sums // self.n
        rest = self.sums - self.n * origin
        near = self.products - np.outer(origin, self.sums) - np.outer(rest, origin)
        scatter: Floats = near - np.outer(rest, rest / self.n)
        return (scatter + scatter.T) / (2 * (self.n - 1) * SCALE**2)


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """Both groups' sums: all that any query needs. One sample has an empty second group."""

    first: GroupSummary
    second: GroupSummary

    @classmethod
    def empty(cls, d: int) -> "Summary":
        return cls(GroupSummary.empty(d), GroupSummary.empty(d))

    @classmethod
    def of(cls, first: Floats, second: Floats, variables: Iterable[Variable]) -> "Summary":
        """Summarise two groups' complete rows, given in the variables' own units."""
        bounds = list(variables)
        return cls(*(GroupSummary.of(quantize(rows, bounds)) for rows in (first, second)))

    def __add__(self, other: "Summary") -> "Summary":
        return Summary(self.first + other.first, self.second + other.second)

    @property
    def groups(self) -> tuple[GroupSummary, GroupSummary]:
        return self.first, self.second

    @property
    def n(self) -> tuple[int, int]:
        return self.first.n, self.second.n

    @property
    def d(self) -> int:
        return len(self.first.sums)

    @staticmethod
    def vector_length(d: int) -> int:
        return (d + 1) * (d + 2)

    def to_vector(self) -> Integers:
        """For each group: the count, the sums, then the products' upper triangle by rows."""
        upper = upper_triangle(self.d)
        parts = [part for g in self.groups for part in (np.array([g.n]), g.sums, g.products[upper])]
        return np.concatenate(parts, dtype=np.int64)

    @classmethod
    def from_vector(cls, vector: Integers, d: int) -> "Summary":
        """The inverse of `to_vector`."""
        rows, columns = upper_triangle(d)
        groups = []
        for half in np.split(vector, 2):
            products = np.empty((d, d), np.int64)
            products[rows, columns] = products[columns, rows] = half[d + 1 :]
            groups.append(GroupSummary(int(half[0]), half[1 : d + 1], products))
        return cls(*groups)
