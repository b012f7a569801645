"""Studies with private counts, and every query that each of them allows."""

from fractions import Fraction

from dphot.privacy.queries.query import Query
from tests.support.studies import make_study

OPTIONS = {
    "contrast": {"method": "contrast", "counts": "private"},
    "ranks": {"method": "ranks"},
    "keep": {"method": "ranks", "incomplete": "keep"},
}
KINDS = {
    "contrast": ("sizes", "mean-differences", "mean-variances", "mean-products", "mean-spread"),
    "ranks": ("sizes", "ranks", "rank-variances", "rank-products", "rank-spread"),
    "keep": ("sizes", "ranks", "rank-variances"),
}


def private_study(variant, d=2, **changes):
    return make_study(d, **OPTIONS[variant] | changes)


def every_query(variant, directions, epsilon=Fraction(1, 10)):
    """One of each kind, and a spread along each direction."""
    return [
        Query(kind, epsilon, None, direction)
        for kind in KINDS[variant]
        for direction in (directions if kind.endswith("spread") else [()])
        if len(directions[0]) > 1 or not kind.endswith("products")
    ]
