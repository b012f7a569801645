"""The ends of a variable's values, and the numbers there that look like codes for "missing"."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from dphot.numeric import Floats
from party.data.mapping import Measure

_NINES = [10**digits - less for digits in range(2, 7) for less in range(1, 6)]
_REPEATED = [int(digit * length) for digit in "678" for length in range(2, 6)]
_LONG = [int(digit * length) for digit in "789" for length in range(6, 10)]
_HIGH = (7, 8, 9, *_NINES, *_REPEATED, *_LONG, 99.9, 999.9, 9999.9, 99.99, 999.99, 88.8, 888.8)
SUSPECTS = frozenset(map(float, (*range(-6, 1), *_HIGH, *(-code for code in _HIGH))))
"""Numbers that often stand for "missing"."""

MOST_AT_AN_END = 8
_ENOUGH_TO_TELL = 10
_LEAST_BELOW_VALUES = 99
"""A positive code can lie below the values, as 999 does among birth weights. 9 or 88 never does."""


@dataclass(frozen=True, repr=False)
class Extent:
    """Of some values in the site's unit: the ends of the ordinary ones, and the suspects beyond."""

    low: float = math.inf
    high: float = -math.inf
    suspects: Mapping[float, int] = field(default_factory=dict)
    """The count of each. Only the outermost `MOST_AT_AN_END` of each end need be right."""

    @classmethod
    def of(cls, values: Floats) -> "Extent":
        suspects: dict[float, int] = {}
        ends = []
        for reduce, empty in ((np.fmin.reduce, math.inf), (np.fmax.reduce, -math.inf)):
            while (end := float(reduce(values, initial=empty)) + 0.0) in SUSPECTS:
                others = values[values != end]
                suspects[end], values = len(values) - len(others), others
            ends.append(end)
        return cls(ends[0], ends[1], suspects)

    @classmethod
    def of_each(cls, columns: Floats) -> list["Extent"]:
        """`of` each row of the array, with one pass over all for those that end ordinarily."""
        lows = np.fmin.reduce(columns, axis=1, initial=math.inf) + 0.0
        highs = np.fmax.reduce(columns, axis=1, initial=-math.inf) + 0.0
        return [
            cls(*ends) if SUSPECTS.isdisjoint(ends) else cls.of(columns[index])
            for index, ends in enumerate(zip(lows.tolist(), highs.tolist(), strict=True))
        ]

    def __or__(self, other: "Extent") -> "Extent":
        if self.low > self.high and not self.suspects:
            return other
        low, high = min(self.low, other.low), max(self.high, other.high)
        if not self.suspects and not other.suspects:
            return Extent(low, high)
        counts = Counter(self.suspects) + Counter(other.suspects)
        return Extent(low, high, {v: n for v, n in counts.items() if not low < v < high})

    @property
    def outline(self) -> list[float]:
        """The suspects and the two ordinary ends, in order."""
        return sorted({*self.suspects, *([self.low, self.high] if self.low <= self.high else [])})


def likely_codes(measure: Measure, extent: Extent) -> dict[float, int]:
    """The suspects that stand apart from the other values, in order, with their counts."""
    if measure.closed or not extent.suspects:
        return {}
    outline = extent.outline
    if len(outline) == 1:
        code = outline[0]
        enough = extent.suspects[code] >= _ENOUGH_TO_TELL and not 0 < code < 10
        return dict(extent.suspects) if enough or _outside(measure, code) else {}
    # High codes come first, since they would make the gap below the values look small.
    high = _at_start(measure, outline[::-1])
    rest = outline[: len(outline) - high]
    codes = rest[: _at_start(measure, rest)] + outline[len(rest) :]
    return {code: extent.suspects[code] for code in codes}


def _at_start(measure: Measure, outline: Sequence[float]) -> int:
    """How many values at the start are codes. `outline` runs either up or down."""
    found = 0
    for count, code in enumerate(outline[: min(MOST_AT_AN_END, len(outline) - 1)], 1):
        if code not in SUSPECTS:
            break
        if _stand_apart(measure, outline[:count], outline[count:]):
            found = count
    return found


def _stand_apart(measure: Measure, codes: Sequence[float], rest: Sequence[float]) -> bool:
    code, neighbour = codes[-1], rest[0]
    gap, outside = abs(neighbour - code), _outside(measure, code)
    if min(codes) < 0 == code and not outside:
        return False
    if 0 < code < min(neighbour, _LEAST_BELOW_VALUES):
        return False
    if 0 < code < 10 and not neighbour.is_integer():
        return False  # only a scale of whole numbers has codes this small
    if code < 0 <= neighbour:
        # The only negative numbers, unless the column is a scale such as −3 to 3.
        return outside or gap > 1 or (len(codes) == 1 and rest[-1] > -code)
    if outside:
        return code <= 0 or gap > 1
    if neighbour < code and neighbour >= 0:
        rest = [value for value in rest if value >= 0]
    # A gap of 1 is the step of a count or a score, whose 0 is a real value.
    return gap > max(1, abs(rest[-1] - neighbour) / (4 if code == 0 else 1))


def _outside(measure: Measure, code: float) -> bool:
    converted = float(measure.convert(np.array(code)))
    return not measure.variable.min <= converted <= measure.variable.max
