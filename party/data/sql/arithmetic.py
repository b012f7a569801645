"""Arithmetic on a patient's value that gives what numpy gives, and that no value can make fail.

PostgreSQL raises an error where a float overflows or underflows. That would tell the analyst, for
free, that the rows that they chose hold such a value.
"""

import math
from collections.abc import Sequence

import sqlalchemy as sa

from dphot.privacy.site_summary import DECIMAL_STEPS, MAX_OPERAND, MAX_ROUNDED, WHOLE
from dphot.privacy.summary import SCALE, steps_per_unit
from dphot.study.columns import Variable
from party.data.mapping import Measure
from party.data.sql.dialects import Dialect, Expression, as_double
from party.data.sql.snapshot import whole_number

# No offset brings the first back within a bound, and no bounds make the second half a step.
_HUGE, _TINY = 1e305, 1e-200
_BRANCHES = 32


def converted(x: Expression, measure: Measure) -> Expression:
    """`Measure.convert`, except that what is far beyond every bound and cut may be nearer."""
    if not measure.converts:
        return x
    size, cases = abs(measure.factor), []
    if math.isfinite(most := _HUGE / size):
        far = math.copysign(_HUGE, measure.factor)
        cases += [(x > as_double(most), as_double(far)), (x < as_double(-most), as_double(-far))]
    cases.append((sa.func.abs(x) < as_double(_least_kept(size)), as_double(measure.offset)))
    return sa.case(*cases, else_=x * as_double(measure.factor) + as_double(measure.offset))


def _least_kept(factor: float) -> float:
    """The least number whose product with a positive factor is not 0."""
    least = math.ulp(0) / (2 * factor)
    while least * factor:
        least = math.nextafter(least, 0)
    while not least * factor:
        least = math.nextafter(least, math.inf)
    return least


def difference(value: Expression, other: Expression) -> Expression:
    """`subtract`. Clipping keeps it from overflowing, and no difference underflows."""
    low, high = as_double(-MAX_OPERAND), as_double(MAX_OPERAND)
    first, second = (sa.case((x < low, low), (x > high, high), else_=x) for x in (value, other))
    return first - second


def to_decimals(change: Expression) -> Expression:
    """The rounding of a ranked difference in `subtract`."""
    steps, whole = as_double(DECIMAL_STEPS), as_double(WHOLE)
    small = sa.func.abs(change) <= as_double(MAX_ROUNDED)
    return sa.case((small, (change * steps + whole - whole) / steps), else_=change)


def sign(value: Expression, reference: float) -> Expression:
    """−1, 0 or 1, and NULL where the value is."""
    point = as_double(reference)
    sides = (value < point, value == point, value > point)
    return sa.case(*zip(sides, map(whole_number, (-1, 0, 1)), strict=True))


def quantized(value: Expression, bounds: Variable, dialect: Dialect) -> Expression:
    """CASE and FLOOR mean the same everywhere, unlike LEAST, GREATEST and ROUND."""
    low, high = as_double(bounds.min), as_double(bounds.max)
    # Only a lower bound of 0 can be so near a value that the product below underflows.
    below = value < as_double(bounds.min or _TINY)
    clipped = sa.case((below, low), (value > high, high), else_=value)
    steps = (clipped - low) * as_double(steps_per_unit(bounds)) + as_double(0.5)
    return dialect.floor(steps) - whole_number(SCALE)


def band(value: Expression, cuts: Sequence[float], first: int = 0) -> Expression:
    """`first` plus the number of cuts that a value has reached. Long lists are searched in two."""
    if not cuts:
        return whole_number(first)
    step = 1 if len(cuts) <= _BRANCHES else _BRANCHES
    ends = range(step - 1, len(cuts), step)
    cases = [
        (
            value < as_double(cuts[end]),
            band(value, cuts[end + 1 - step : end], first + end + 1 - step),
        )
        for end in ends
    ]
    rest = ends[-1] + 1
    return sa.case(*cases, else_=band(value, cuts[rest:], first + rest))
