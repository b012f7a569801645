"""At ε = 10⁶ the noise vanishes, and the Python API must give the textbook values."""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import mannwhitneyu

import dphot
from benchmarks.power.real_data import SURVEY, read_records
from benchmarks.power.report import Part, Report

_NAMES = "systolic", "hdl", "height"
_BOUNDS = (0, 300)  # wide enough to clip nothing
_AGE_CUTS = 40, 60


class Cell(NamedTuple):
    what: str
    stratified: bool


# Worked out apart from dphot, in floating point, for smokers against non-smokers.
_EXPECTED = {
    Cell("difference in means", False): (1.971, -2.507, 4.244),
    Cell("difference in means", True): (0.174, -0.507, 1.567),
    Cell("chance of a higher value", False): (0.5304, 0.4391, 0.6236),
    Cell("chance of a higher value", True): (0.5041, 0.4773, 0.5634),
}
_BY_SCIPY, _RESCALED = (
    Cell("chance, against scipy's U", False),
    Cell("chance, one site × 1,000", True),
)


def _group(smoker: str) -> tuple[Any, list[str]]:
    """One group's rows, and each row's stratum."""
    needed = ("sex", "age", "bmi", *_NAMES)
    records = [r for r in read_records(SURVEY) if r["smoker"] == smoker and all(map(r.get, needed))]
    strata = [f"{r['sex']} {np.digitize(float(r['age']), _AGE_CUTS)}" for r in records]
    return np.array([[float(r[name]) for name in _NAMES] for r in records]), strata


def _estimates(cell: Cell, x: Any, y: Any, **options: Any) -> list[float]:
    means = cell.what == "difference in means"
    options |= (
        {"method": "contrast", "counts": "private", "bounds": _BOUNDS}
        if means
        else {"method": "ranks"}
    )
    with warnings.catch_warnings(action="ignore", category=dphot.StudyWarning):
        result = dphot.private_test(x, y, epsilon=10**6, bootstrap=199, rng=0, **options)
    return [row.estimate if means else (1 + row.estimate) / 2 for row in result.difference.values()]


def _measure(cell: Cell, _runs: int) -> tuple[list[float], list[float]]:
    """What dphot gives, and what it should."""
    (x, of_x), (y, of_y) = _group("yes"), _group("no")
    strata = (of_x, of_y) if cell.stratified else None
    if cell == _RESCALED:
        sites = np.arange(len(x)) % 3, np.arange(len(y)) % 3
        scaled = (
            np.where(at[:, np.newaxis], rows, 1000 * rows)
            for at, rows in zip(sites, (x, y), strict=True)
        )
        return _estimates(cell, *scaled, strata=strata, sites=sites), _estimates(
            cell, x, y, strata=strata, sites=sites
        )
    expected = (
        mannwhitneyu(x, y).statistic / (len(x) * len(y)) if cell == _BY_SCIPY else _EXPECTED[cell]
    )
    return _estimates(cell, x, y, strata=strata), list(expected)


def _report(results: Mapping[Cell, tuple[list[float], list[float]]]) -> Report:
    rows, misses = [], []
    for cell, (found, expected) in results.items():
        gap = float(np.abs(np.subtract(found, expected)).max())
        strata = "sex and age" if cell.stratified else "none"
        rows.append([cell.what, strata, *(f"{value:.4f}" for value in found), f"{gap:.1e}"])
        tolerance = 0 if cell == _RESCALED else 0.005 if "means" in cell.what else 0.0005
        if gap > tolerance:
            misses.append(f"the {cell.what} is off by {gap:.1e}, with strata {strata}")
    return Report(["value", "strata", *_NAMES, "largest gap"], rows, misses)


_CELLS = [*_EXPECTED, _BY_SCIPY, _RESCALED]
EXACT = Part("NHANES smokers against non-smokers, without noise", _CELLS, _CELLS, _measure, _report)
