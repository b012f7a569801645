"""Where the marks of the report's two plots go, in percent of the plot's width or height.

The page draws them as SVG in percentages, so that its text keeps one size on a phone and on
paper, and users' names are set by the browser, in any script.
"""

import itertools
import math
from dataclasses import dataclass

from dphot.results import differences
from dphot.results.numbers import significant
from dphot.results.outcome import Interval
from dphot.results.result import Result

# A statistic further out than this many times the largest draw would flatten the histogram.
_FARTHEST = 2.5


@dataclass(frozen=True)
class Tick:
    at: float
    label: str


@dataclass(frozen=True)
class ForestBar:
    """One interval on an axis of its own, which has no difference in the middle."""

    low: float
    estimate: float
    high: float
    labels: tuple[str, str, str]
    """Of the axis: its left end, its middle and its right end."""


@dataclass(frozen=True)
class Bin:
    left: float
    width: float
    height: float


@dataclass(frozen=True)
class NullPlot:
    bins: list[Bin]
    ticks: list[Tick]
    critical: Tick
    observed: Tick
    off_scale: bool


def _round_up(value: float, steps: tuple[float, ...]) -> float:
    """The least of `steps`, times a power of ten, that reaches the value."""
    value = max(value, 1e-300)
    power = 10.0 ** math.floor(math.log10(value))
    return next((step * power for step in steps if step * power >= value), 10 * power)


def forests(result: Result) -> list[tuple[differences.Table, list[ForestBar]]]:
    """A variable has one scale in every comparison. A row lost in noise would flatten the rest."""
    tables = differences.tables(result)
    reaches = [
        max((max(-row.values.low, row.values.high) for row in rows if not row.lost), default=0)
        for rows in zip(*(table.rows for table in tables), strict=True)
    ]

    def bar(row: differences.Row, reach: float) -> ForestBar:
        return forest_bar(row.values, ranked=row.chance, reach=reach)

    return [(table, list(map(bar, table.rows, reaches))) for table in tables]


def forest_bar(interval: Interval, *, ranked: bool = False, reach: float = 0) -> ForestBar:
    """The axis holds the interval, and goes at least as far as `reach` on each side."""
    limit = _round_up(max(-interval.low, interval.high, reach), (1, 1.5, 2, 3, 4, 5, 6, 8))
    limit = min(limit, 1) if ranked else limit
    low, estimate, high = (
        round(50 + 50 * value / limit, 2)
        for value in (interval.low, interval.estimate, interval.high)
    )
    if ranked:
        labels = f"{50 - 50 * limit:.10g}%", "50%", f"{50 + 50 * limit:.10g}%"
    else:
        labels = f"−{significant(limit)}", "0", significant(limit)
    return ForestBar(low, estimate, high, labels)


def null_plot(result: Result) -> NullPlot:
    edges, counts = result.null_distribution.edges, result.null_distribution.counts
    reach = max(edges[-1], result.critical_value)
    off_scale = result.statistic > _FARTHEST * reach
    end = 1.25 * reach if off_scale else 1.04 * max(reach, result.statistic)

    def at(value: float) -> float:
        return round(100 * min(value / end, 1), 2)

    step = _round_up(end / 6, (1, 2, 5))
    values = (step * k for k in range(7))
    return NullPlot(
        bins=[
            Bin(at(left), at(right - left), round(100 * count / max(counts), 2))
            for (left, right), count in zip(itertools.pairwise(edges), counts, strict=True)
            if count
        ],
        ticks=[Tick(at(value), significant(value)) for value in values if at(value) < 92],
        critical=Tick(at(result.critical_value), significant(result.critical_value)),
        observed=Tick(at(result.statistic), significant(result.statistic)),
        off_scale=off_scale,
    )
