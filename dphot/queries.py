"""The sums that a site can be asked for, their sensitivity, and which of them a study allows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from dphot.errors import InputError
from dphot.limits import MAX_PATIENTS
from dphot.study import Study
from dphot.summary import SCALE, Integers, Summary, upper_triangle

MAX_ROUNDS = 8

Weights = tuple[Fraction, Fraction]


@dataclass(frozen=True)
class Query:
    """One sum over all sites.

    `totals` and `counts` are exact and have no ε. `weights` are those of a patient in the first
    and in the second group; under the within-site design each site derives its own instead.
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
    }[query.kind]


def sensitivity(study: Study, query: Query) -> int:
    """The most that one patient can move any entry of a noisy query, rounding included."""
    return 2 * SCALE + 1


def noise_scale(study: Study, query: Query) -> Fraction:
    """The scale of one draw of cube noise on a noisy query."""
    return sensitivity(study, query) / query.epsilon


def evaluate(study: Study, query: Query, summary: Summary) -> Integers:
    """One site's term of the sum, before any noise."""
    if query.kind == "totals":
        return summary.to_vector()
    c1, c2 = query.weights or balanced_weights(summary.n)
    if query.kind == "counts":
        squares = math.ceil(c1**2 * summary.first.n + c2**2 * summary.second.n)
        return np.array([*summary.n, min(summary.n), squares][: length(study, query)])
    first, second = summary.groups
    if query.kind == "contrast":
        return _weighted(c1, first.sums, c2, second.sums)
    if query.kind == "moments":
        diagonals = [np.diag(group.products) for group in summary.groups]
        means = _weighted(c1**2, first.sums, c2**2, second.sums)
        squared = _weighted(2 * c1**2 / SCALE, diagonals[0], 2 * c2**2 / SCALE, diagonals[1])
        return np.concatenate([means, squared])
    above = upper_triangle(study.d, 1)
    return _weighted(c1**2 / SCALE, first.products[above], c2**2 / SCALE, second.products[above])


def _weighted(a: Fraction, x: Integers, b: Fraction, y: Integers) -> Integers:
    """a·x + b·y, computed exactly and rounded once."""
    bottom = a.denominator * b.denominator
    top_x, top_y = a.numerator * b.denominator, b.numerator * a.denominator
    exact = x.astype(object) * top_x + y.astype(object) * top_y
    rounded: Integers = ((2 * exact + bottom) // (2 * bottom)).astype(np.int64)
    return rounded


def admit(study: Study, earlier: Sequence[Query], query: Query) -> None:
    """Raise unless the study allows `query` after the `earlier` ones. Every site runs this."""
    if not earlier:
        if query != Query("totals" if study.method == "paper" else "counts"):
            raise ForbiddenQueryError("The query is not the first one of this method.")
        return
    if study.method == "paper" or len(earlier) >= MAX_ROUNDS:
        raise ForbiddenQueryError("The study has had all of its rounds.")
    if query.kind not in ("moments", "products", "contrast") or query.parameters:
        raise ForbiddenQueryError("The method has no such query.")
    if not length(study, query):
        raise ForbiddenQueryError("The query is empty.")
    if not 0 < query.epsilon <= Fraction(study.epsilon) - sum(q.epsilon for q in earlier):
        raise ForbiddenQueryError("The queries would spend more than the study's ε.")
    if (query.weights is None) != (study.design == "within-site"):
        raise ForbiddenQueryError("Weights are given under the pooled design, and only then.")
    if any(abs(weight) > 1 for weight in query.weights or ()):
        raise ForbiddenQueryError("A weight is outside [−1, 1].")
    # A draw's radius passes 2(p + 100) times its scale with probability under 2⁻¹⁰⁰.
    radius = 2 * (length(study, query) + 100) * noise_scale(study, query)
    if MAX_PATIENTS * sensitivity(study, query) + study.noise_draws * radius >= 2**63:
        raise ForbiddenQueryError("The query's noise could overflow the shares.")
