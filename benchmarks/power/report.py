"""What each part of the benchmark hands back, and the rules that judge a rate."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from dphot.planning.simulation import Rate


@dataclass(frozen=True)
class Report:
    """A table, any remarks under it, and a line for each requirement that was missed."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    misses: Sequence[str]
    remarks: Sequence[str] = field(default=())


@dataclass(frozen=True)
class Part:
    """Cells that can be measured apart, and the report on them. `quick` is a subset for CI."""

    title: str
    cells: Sequence[Any]
    quick: Sequence[Any]
    measure: Callable[[Any, int], Any]
    report: Callable[[Mapping[Any, Any]], Report]


def shown(rate: Rate) -> str:
    return f"{rate.value:.3f} ± {rate.error:.3f}"


def exceeds(rate: Rate, alpha: float) -> bool:
    """Whether the rate is more than three standard errors above α."""
    return rate.value > alpha + 3 * math.sqrt(alpha * (1 - alpha) / rate.runs)


def falls_short(rate: Rate, other: Rate) -> bool:
    """Whether the rate is below the other by more than three standard errors of the gap."""
    return other.value - rate.value > 3 * math.hypot(rate.error, other.error)
