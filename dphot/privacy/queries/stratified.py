"""The sums of a study with private counts. Every one of them carries noise.

Entries are in steps of 1/SCALE. dphot/privacy/strata/ proves how far a neighbour moves one
stratum's exact part. Rounding that part can add one step, and so can rounding the site's sum.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from dphot.numeric import Integers, upper_triangle
from dphot.privacy.queries.query import (
    Block,
    ForbiddenQueryError,
    Kind,
    Neighbours,
    Query,
    admit_direction,
    admit_no_direction,
)
from dphot.privacy.strata.summary import StrataSummary, rounded
from dphot.privacy.summary import SCALE
from dphot.study.definition import Study

# Where the weights cannot come free with the `ranks` query, they take this part of its ε.
_PAID_WEIGHTS_SHARE = Fraction(1, 5)


def steps(bound: Fraction | int) -> int:
    """A bound on an exact part's move, in steps and with room for both roundings."""
    return math.ceil(bound * SCALE) + 2


class Stratified(Kind[StrataSummary]):
    """The site sets every weight itself, from counts that nobody else knows."""

    neighbours = Neighbours.RECORD

    def admit(self, study: Study, earlier: Sequence[Query], query: Query) -> None:
        if query.weights is not None:
            raise ForbiddenQueryError("A study with private counts takes no weights.")
        self._admit_parameters(study, earlier, query)

    def _admit_parameters(self, study: Study, earlier: Sequence[Query], query: Query) -> None:
        admit_no_direction(query)


class Sizes(Stratified):
    """n₁ + n₂, n₁ − n₂ and Σ|n₁ − n₂|, from which n₁, n₂ and ΣW follow.

    A patient who joins or leaves moves each by exactly 1. That fills the noise's cube, and so
    gives each of n₁, n₂ and ΣW half the variance that releasing them directly would. A changed
    value moves none of them, unless it makes the row usable or unusable, which is the same.
    """

    name = "sizes"
    sensitivity = SCALE

    def length(self, study: Study) -> int:
        return 3

    def term(self, study: Study, query: Query, summary: StrataSummary) -> Integers:
        first, second, uneven = summary.sizes
        return np.array([first + second, first - second, uneven], np.int64) * SCALE


class MeanDifferences(Stratified):
    """ΣT of strata/means.py, which moves by at most 2."""

    name = "mean-differences"
    sensitivity = steps(2)

    def length(self, study: Study) -> int:
        return study.d

    def term(self, study: Study, query: Query, summary: StrataSummary) -> Integers:
        return summary.terms


class Ranks(Stratified):
    """ΣT of strata/ranks.py, which moves by at most 2; then ΣW and the null bound ΣB.

    When all variables have the same patients, the second block costs no ε. The two blocks' moves
    add up to at most 2, and one step each for rounding:

    - a value changes: 2 and 0;
    - a patient joins the smaller group: 1 and 1;
    - a patient joins the larger: 2(1 − q′) and 4q′/3.

    Where incomplete rows are kept, one patient can be in a different case for each variable. The
    second block then has a W for each, moves by at most 1, and pays for itself.
    """

    name = "ranks"
    sensitivity = steps(2)

    def length(self, study: Study) -> int:
        return study.d + _weight_count(study) + 1

    def term(self, study: Study, query: Query, summary: StrataSummary) -> Integers:
        weights = SCALE * summary.weights[: _weight_count(study)]
        return np.concatenate([summary.terms, weights, summary.null_bound])

    def blocks(self, study: Study) -> Sequence[Block]:
        whole, count = Fraction(self.sensitivity), _weight_count(study)
        if count == 1:
            return [Block(study.d, whole), Block(2, whole)]
        return paid_weights(study.d, count + 1)


def paid_weights(terms: int, weights: int) -> Sequence[Block]:
    """Terms that move by 2, and weights and bounds that move by 1, each with its own part of ε."""
    whole = Fraction(Ranks.sensitivity)
    return [
        Block(terms, whole / (1 - _PAID_WEIGHTS_SHARE)),
        Block(weights, whole / 2 / _PAID_WEIGHTS_SHARE),
    ]


def _weight_count(study: Study) -> int:
    return study.d if study.incomplete == "keep" else 1


class MeanVariances(Stratified):
    """The diagonal of ΣG in strata/means.py, which moves by at most 4."""

    name = "mean-variances"
    sensitivity = steps(4)

    def length(self, study: Study) -> int:
        return study.d

    def term(self, study: Study, query: Query, summary: StrataSummary) -> Integers:
        return rounded(summary.covariance.diagonal().astype(object), SCALE).astype(np.int64)


class RankVariances(MeanVariances):
    """The diagonal of ΣK in strata/ranks.py and the untied weights: at most 4/3, and 1."""

    name = "rank-variances"
    sensitivity = steps(Fraction(4, 3))

    def length(self, study: Study) -> int:
        return 2 * study.d

    def term(self, study: Study, query: Query, summary: StrataSummary) -> Integers:
        return np.concatenate([super().term(study, query, summary), summary.untied])


class _Joint(Stratified):
    """A sum over several variables at once. Its bound needs them to have the same patients."""

    def admit(self, study: Study, earlier: Sequence[Query], query: Query) -> None:
        if study.incomplete == "keep":
            raise ForbiddenQueryError("This query needs complete rows.")
        super().admit(study, earlier, query)


class Products(_Joint):
    def length(self, study: Study) -> int:
        return study.d * (study.d - 1) // 2

    def term(self, study: Study, query: Query, summary: StrataSummary) -> Integers:
        above = summary.covariance[upper_triangle(study.d, 1)]
        return rounded(above.astype(object), SCALE).astype(np.int64)


class Spread(_Joint):
    def length(self, study: Study) -> int:
        return 1

    def term(self, study: Study, query: Query, summary: StrataSummary) -> Integers:
        w = np.array(query.parameters, object)
        norm = sum(map(abs, query.parameters))
        along: int = w @ summary.covariance.astype(object) @ w
        return np.array([rounded(along, norm**2 * SCALE)], np.int64)

    def _admit_parameters(self, study: Study, earlier: Sequence[Query], query: Query) -> None:
        admit_direction(study, earlier, query)


class MeanProducts(Products):
    """ΣG above its diagonal, which moves by at most 5."""

    name = "mean-products"
    sensitivity = steps(5)


class MeanSpread(Spread):
    """wᵀ(ΣG)w/‖w‖₁², which moves by at most 4."""

    name = "mean-spread"
    sensitivity = steps(4)


class RankProducts(Products):
    """ΣK above its diagonal, which moves by at most 7/3."""

    name = "rank-products"
    sensitivity = steps(Fraction(7, 3))


class RankSpread(Spread):
    """wᵀ(ΣK)w/‖w‖₁², which moves by at most 7/3."""

    name = "rank-spread"
    sensitivity = steps(Fraction(7, 3))
