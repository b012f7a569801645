"""The sums that a site can be asked for, their sensitivity, and which of them a study allows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dphot.errors import InputError
from dphot.limits import MAX_PATIENTS
from dphot.study import Study
from dphot.summary import SCALE, Integers, Summary, upper_triangle

MAX_QUERIES = 8

SENSITIVITY = 2 * SCALE + 1
"""The most that one patient can move any entry of a noisy query.

Each term of each kind lies in an interval of length 2, and rounding can add one step.
"""

MAX_COEFFICIENT = 2**15
"""The largest entry of a direction."""

_NOISY_KINDS = ("contrast", "moments", "products", "spread")

Weights = tuple[Fraction, Fraction]


@dataclass(frozen=True)
class Query:
    """One sum over all sites.

    `totals` and `counts` are exact and have no ε. The other kinds sum over patients, each with
    a weight c and values x in [−1, 1], in steps of 1/SCALE:

    - `contrast`: cx
    - `moments`: c²x, then 2c²x²
    - `products`: c²xᵢxⱼ for i < j
    - `spread`: c²y and 2c²y², where y = wᵀx/‖w‖₁ and the direction w is in `parameters`

    `weights` are those of a patient in the first and in the second group; under the within-site
    design each site derives its own instead.
    """

    kind: str
    epsilon: Fraction = Fraction(0)
    weights: Weights | None = None
    parameters: tuple[int, ...] = ()


class ForbiddenQueryError(InputError):
    """The study does not allow this query, or not after the earlier ones."""


def balanced_weights(n: tuple[int, int]) -> Weights:
    """The largest weights in [−1, 1] under which both groups weigh the same."""
    smaller = min(n)
    return Fraction(smaller, max(n[0], 1)), Fraction(-smaller, max(n[1], 1))


def length(study: Study, query: Query) -> int:
    """How many integers the query's vector has."""
    d = study.d
    return {
        "totals": Summary.vector_length(d),
        "counts": 4 if study.design == "within-site" else 2,
        "moments": 2 * d,
        "products": d * (d - 1) // 2,
        "contrast": d,
        "spread": 2,
    }[query.kind]


def noise_scale(study: Study, query: Query) -> Fraction:
    """The scale of one draw of cube noise on a noisy query.

    The sampler accepts about exp(−length / (2·scale)) of its proposals, so an enormous ε gets
    more noise than it asks for, rather than stalling a site.
    """
    return max(SENSITIVITY / query.epsilon, Fraction(length(study, query), 2))


def evaluate(study: Study, query: Query, summary: Summary) -> Integers:
    """One site's term of the sum, before any noise."""
    if query.kind == "totals":
        return summary.to_vector()
    c1, c2 = query.weights or balanced_weights(summary.n)
    squared = c1**2, c2**2
    groups = summary.groups
    if query.kind == "counts":
        squares = math.ceil(squared[0] * summary.first.n + squared[1] * summary.second.n)
        return np.array([*summary.n, min(summary.n), squares][: length(study, query)])
    if query.kind == "contrast":
        return _weighted((c1, c2), [group.sums for group in groups])
    if query.kind == "products":
        above = upper_triangle(study.d, 1)
        return _weighted(squared, [group.products[above] for group in groups], SCALE)
    if query.kind == "moments":
        norm = 1
        linear = [group.sums for group in groups]
        quadratic = [np.diag(group.products) for group in groups]
    else:
        norm = sum(map(abs, query.parameters))
        w = np.array(query.parameters, object)
        linear = [np.array([w @ group.sums], object) for group in groups]
        quadratic = [np.array([w @ group.products @ w], object) for group in groups]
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


def admit(study: Study, earlier: Sequence[Query], query: Query) -> None:
    """Raise unless the study allows `query` after the `earlier` ones. Every site runs this."""
    if not earlier:
        if query != Query("totals" if study.method == "paper" else "counts"):
            raise ForbiddenQueryError("The query is not the first one of this method.")
        return
    if study.method == "paper" or len(earlier) >= MAX_QUERIES:
        raise ForbiddenQueryError("The study has had all of its queries.")
    if query.kind not in _NOISY_KINDS:
        raise ForbiddenQueryError("The method has no such query.")
    if not length(study, query):
        raise ForbiddenQueryError("The query is empty.")
    if not 0 < query.epsilon <= Fraction(study.epsilon) - sum(q.epsilon for q in earlier):
        raise ForbiddenQueryError("The queries would spend more than the study's ε.")
    _admit_weights(study, query)
    _admit_direction(study, earlier, query)
    # A draw's radius passes 2(p + 150) times its scale with probability under 2⁻¹⁰⁰.
    radius = 2 * (length(study, query) + 150) * noise_scale(study, query)
    if MAX_PATIENTS * SENSITIVITY + study.noise_draws * radius >= 2**63:
        raise ForbiddenQueryError("The query's noise could overflow the shares.")


def _admit_weights(study: Study, query: Query) -> None:
    if (query.weights is None) != (study.design == "within-site"):
        raise ForbiddenQueryError("Weights are given under the pooled design, and only then.")
    if any(abs(weight) > 1 for weight in query.weights or ()):
        raise ForbiddenQueryError("A weight is outside [−1, 1].")


def _admit_direction(study: Study, earlier: Sequence[Query], query: Query) -> None:
    if query.kind != "spread":
        if query.parameters:
            raise ForbiddenQueryError("This query takes no parameters.")
        return
    if len(query.parameters) != study.d:
        raise ForbiddenQueryError("A direction needs one entry for each variable.")
    if not 0 < max(map(abs, query.parameters)) <= MAX_COEFFICIENT:
        raise ForbiddenQueryError("The direction is zero, or has an entry that is too large.")
    # Each site rounds its own term. An aggregator that sees exact totals could search for one
    # site's sums through that rounding, if it could vary the direction.
    if any(other.kind == "spread" for other in earlier):
        raise ForbiddenQueryError("The study has had its one direction.")
