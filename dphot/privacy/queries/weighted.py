"""The noisy sums of `contrast` with exact counts.

Each is a sum over patients, in steps of 1/SCALE. A patient has values x in [−1, 1] and a weight c
in [−1, 1]. Neighbours have the same counts, and so the same weights. One patient therefore moves
an entry by at most the length of the interval that their term lies in, which is 2 for every kind
here. A site rounds its exact sum once, which can add one step.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dphot.numeric import Integers, upper_triangle
from dphot.privacy.queries.query import (
    ForbiddenQueryError,
    Kind,
    Neighbours,
    Query,
    Weights,
    admit_direction,
    admit_no_direction,
)
from dphot.privacy.summary import SCALE, Summary
from dphot.study.definition import Study

SENSITIVITY = 2 * SCALE + 1


def balanced_weights(n: tuple[int, int]) -> Weights:
    """The largest weights in [−1, 1] under which both groups weigh the same."""
    smaller = min(n)
    return Fraction(smaller, max(n[0], 1)), Fraction(-smaller, max(n[1], 1))


class Weighted(Kind[Summary]):
    """The aggregator sets the weights under the pooled design, and each site its own otherwise."""

    neighbours = Neighbours.VALUES
    sensitivity = SENSITIVITY

    def admit(self, study: Study, earlier: Sequence[Query], query: Query) -> None:
        if (query.weights is None) != (study.design == "within-site"):
            raise ForbiddenQueryError("Weights are given under the pooled design, and only then.")
        if any(abs(weight) > 1 for weight in query.weights or ()):
            raise ForbiddenQueryError("A weight is outside [−1, 1].")
        self._admit_parameters(study, earlier, query)

    def _admit_parameters(self, study: Study, earlier: Sequence[Query], query: Query) -> None:
        admit_no_direction(query)


class Contrast(Weighted):
    """Σcx. A term lies in [−1, 1]."""

    name = "contrast"

    def length(self, study: Study) -> int:
        return study.d

    def term(self, study: Study, query: Query, summary: Summary) -> Integers:
        return _weighted(_weights(query, summary), [group.sums for group in summary.groups])


class Moments(Weighted):
    """Σc²x, whose terms lie in [−1, 1], and then Σ2c²x², whose terms lie in [0, 2]."""

    name = "moments"

    def length(self, study: Study) -> int:
        return 2 * study.d

    def term(self, study: Study, query: Query, summary: Summary) -> Integers:
        linear = [group.sums for group in summary.groups]
        quadratic = [np.diag(group.products) for group in summary.groups]
        return _moments(_squared(query, summary), linear, quadratic, 1)


class Products(Weighted):
    """Σc²xᵢxⱼ for i < j. A term lies in [−1, 1]."""

    name = "products"

    def length(self, study: Study) -> int:
        return study.d * (study.d - 1) // 2

    def term(self, study: Study, query: Query, summary: Summary) -> Integers:
        above = upper_triangle(study.d, 1)
        sums = [group.products[above] for group in summary.groups]
        return _weighted(_squared(query, summary), sums, SCALE)


class Spread(Weighted):
    """The moments of y = wᵀx/‖w‖₁, which lies in [−1, 1] for any direction w other than 0."""

    name = "spread"

    def length(self, study: Study) -> int:
        return 2

    def term(self, study: Study, query: Query, summary: Summary) -> Integers:
        w = np.array(query.parameters, object)
        linear = [np.array([w @ group.sums], object) for group in summary.groups]
        quadratic = [np.array([w @ group.products @ w], object) for group in summary.groups]
        norm = sum(map(abs, query.parameters))
        return _moments(_squared(query, summary), linear, quadratic, norm)

    def _admit_parameters(self, study: Study, earlier: Sequence[Query], query: Query) -> None:
        admit_direction(study, earlier, query)


def _weights(query: Query, summary: Summary) -> Weights:
    return query.weights or balanced_weights(summary.n)


def _squared(query: Query, summary: Summary) -> Weights:
    c1, c2 = _weights(query, summary)
    return c1**2, c2**2


def _moments(
    squared: Weights, linear: Sequence[NDArray[Any]], quadratic: Sequence[NDArray[Any]], norm: int
) -> Integers:
    return np.concatenate(
        [_weighted(squared, linear, norm), _weighted(squared, quadratic, norm**2 * SCALE // 2)]
    )


def _weighted(weights: Weights, sums: Sequence[NDArray[Any]], divisor: int = 1) -> Integers:
    """The two groups' sums, weighted, added and divided exactly, and then rounded once."""
    (a, b), (x, y) = weights, sums
    top_x, top_y = a.numerator * b.denominator, b.numerator * a.denominator
    bottom = a.denominator * b.denominator * divisor
    exact = x.astype(object) * top_x + y.astype(object) * top_y
    rounded: Integers = ((2 * exact + bottom) // (2 * bottom)).astype(np.int64)
    return rounded
