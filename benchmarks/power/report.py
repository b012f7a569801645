"""What each part of the benchmark hands back, and the rules that judge a rate."""

import itertools
import math
import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from benchmarks.power.trials import Outcomes
from dphot.planning.simulation import Rate

ALPHAS = (0.05, 0.01)

Error = tuple[str, float, Rate]
"""What went wrong ("rejects" or "misses"), how often it may, and how often it did."""
_Cell = TypeVar("_Cell")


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


def errors_of(outcomes: Outcomes, alpha: float, *, null: bool) -> list[Error]:
    """`alpha` is that of the intervals. Under a null, one p-value serves the test at both."""
    rejections = [("rejects", level, outcomes.rejected(level)) for level in ALPHAS if null]
    return [*rejections, ("misses", alpha, outcomes.missed)]


def error_report(errors: Mapping[_Cell, Sequence[Error]], row_of: Callable[[_Cell], str]) -> Report:
    """The mean and the worst rate in each row of cells, and a miss for each that is too high."""
    kinds = list(itertools.product(("rejects", "misses"), ALPHAS))
    rows = []
    for name in dict.fromkeys(map(row_of, errors)):
        cells = [found for cell, found in errors.items() if row_of(cell) == name]
        row = [name, str(len(cells))]
        for kind in kinds:
            rates = [error[2].value for found in cells for error in found if error[:2] == kind]
            row.append(f"{statistics.fmean(rates):.3f} / {max(rates):.3f}" if rates else "")
        rows.append(row)
    over = [
        f"{what} {rate.value:.3f} at α = {alpha} in {cell}"
        for cell, found in errors.items()
        for what, alpha, rate in found
        if exceeds(rate, alpha)
    ]
    runs = next(iter(errors.values()))[0][2].runs
    spread = " and ".join(f"{(a * (1 - a) / runs) ** 0.5:.4f}" for a in ALPHAS)
    header = [f"{what} at {alpha}" for what in ("rejects", "intervals miss") for alpha in ALPHAS]
    note = f"Mean / worst cell. The standard errors of a cell at its level are {spread}."
    return Report(["data", "cells", *header], rows, over, [note])
