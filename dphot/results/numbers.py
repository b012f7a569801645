"""Numbers as a reader sees them. Rounding never changes what a number says about the test."""

import math
from collections.abc import Sequence
from decimal import Decimal

from dphot.text import plain_decimal


def significant(value: float, digits: int = 3) -> str:
    """A number with so many significant digits, or with all of its whole part.

    >>> significant(0.25), significant(12345.6), significant(-3.2e-9)
    ('0.25', '12,346', '−3.2e−09')
    """
    whole = 10 ** (digits - 1) <= abs(value) < 1e12
    return (f"{value:,.0f}" if whole else f"{value:z.{digits}g}").replace("-", "−")


def to_precision(values: Sequence[float], error: float, *, signs: bool = True) -> list[str]:
    """Values rounded alike, to two digits of their error, or more if one would become 0.

    Without `signs`, nothing hangs on a value's side of 0, and it may round to 0.

    >>> to_precision([2.8715, 0.004, 5.739], 2.87)
    ['2.872', '0.004', '5.739']
    """
    sizes = [abs(value) for value in (*values, error) if value] or [1]
    places = 1 - math.floor(math.log10(error or min(sizes)))
    places = max(places, -math.floor(math.log10(2 * min(sizes))) if signs else 0, 0)
    if places > 8 or max(sizes) >= 1e12:
        digits = math.ceil(math.log10(max(sizes)) - math.log10(error or max(sizes))) + 2
        return [f"{value:z.{min(digits, 16)}g}".replace("-", "−") for value in values]
    return [f"{value:z,.{places}f}".replace("-", "−") for value in values]


def chances(thetas: Sequence[float]) -> list[str]:
    """Each (1 + θ)/2 as a percentage, with enough digits that none becomes 50% by rounding.

    >>> chances([0.0608, 0.0004, 0.12]), chances([0.7, 0.3, 1])
    (['53.04%', '50.02%', '56.00%'], ['85%', '65%', '100%'])
    """
    points = [50 * theta for theta in thetas]
    sizes = [abs(point) for point in (*points, (max(points) - min(points)) / 20) if point] or [1]
    places = min(max(-math.floor(math.log10(min(sizes))), 0), 12)
    return [f"{50 + point:.{places}f}%" for point in points]


def probability(p: float, alpha: float) -> str:
    """A p-value to two digits, or as many as keep it on its own side of alpha.

    >>> probability(0.2831, 0.05), probability(0.0501, 0.05), probability(0.0001, 0.05)
    ('0.28', '0.0501', '0.0001')
    """
    digits = 2
    while (float(f"{p:.{digits}g}") <= alpha) != (p <= alpha):
        digits += 1
    return plain_decimal(Decimal(f"{p:.{digits}g}"))


def percent(share: Decimal) -> str:
    return f"{plain_decimal(100 * share)}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str], most: int | None = None) -> str:
    """Items as they stand in a sentence.

    >>> listed(["a", "b", "c"]), listed(["a", "b", "c", "d"], most=3)
    ('a, b and c', 'a, b and 2 more')
    """
    if most is not None and len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} more"]
    return " and ".join([", ".join(items[:-1]), items[-1]] if len(items) > 1 else items)


def exactly(number: float) -> str:
    """A number from a study file, as it was written."""
    return f"{number:.15g}".replace("-", "−")
