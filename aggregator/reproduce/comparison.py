"""Our numbers beside the paper's, as the plain values that results.json holds."""

import itertools
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
from scipy.special import ndtri
from scipy.stats import fisher_exact

from aggregator.reproduce import designs, printed
from aggregator.reproduce.designs import Cell
from aggregator.reproduce.experiment import Findings, chi_squared_threshold, settings_of
from dphot.planning.simulation import Rate
from dphot.version import __version__

# As rare as three standard errors, so that chance alone seldom marks any of the 122 cells.
_BY_CHANCE = 0.0027


def _measured(rate: Rate) -> dict[str, Any]:
    return {"ours": rate.value, "standard_error": rate.error, "runs": rate.runs}


def compare(rate: Rate, theirs: float) -> dict[str, Any]:
    """Both rates are simulated, so Fisher's test allows for the error of each."""
    hits = round(theirs * printed.RUNS)
    table = [[rate.hits, rate.runs - rate.hits], [hits, printed.RUNS - hits]]
    differs = bool(fisher_exact(table).pvalue < _BY_CHANCE)
    return _measured(rate) | {"printed": theirs, "differs": differs}


def size_for_power(curve: Mapping[float, Rate], power: float) -> int | None:
    """Where the curve last rises through `power`, or None. Probit power is near linear in n."""
    points = [(n, curve[n].probit) for n in sorted(curve, reverse=True)]
    wanted = float(ndtri(power))
    if points[0][1] < wanted:
        return None
    for (high, above), (low, below) in itertools.pairwise(points):
        if below < wanted:
            n = low + (high - low) * (wanted - below) / (above - below)
            return int(float(f"{n:.2g}"))
    return None


def as_dict(findings: Findings) -> dict[str, Any]:
    threshold = chi_squared_threshold(1)
    curves = {
        (design, method, d, epsilon): findings.curve(design, method, d, epsilon)
        for design in printed.DIMENSIONS
        for d, epsilon in settings_of(design)
        for method in designs.METHODS
    }
    return {
        "format": 1,
        "version": __version__,
        "settings": asdict(findings.settings) | {"bootstrap": printed.BOOTSTRAP},
        "example": [
            {"epsilon": epsilon}
            | compare(Rate(int(np.sum(draws > threshold)), len(draws)), printed.EXAMPLE[epsilon])
            for epsilon, draws in findings.example.items()
        ],
        "type_1_error": [
            {"design": design, "rule": rule, "d": d, "epsilon": epsilon, "n": n}
            | compare(
                findings.rates[Cell(design, "paper", 0, d, epsilon, n), rule],
                printed.type_1_error(design, rule, d, epsilon, n),
            )
            for design, rule in printed.TABLES
            for d, epsilon in settings_of(design)
            for n in printed.SIZES
        ],
        "power": [
            {
                "design": design,
                "method": method,
                "d": d,
                "epsilon": epsilon,
                "n_for_80": size_for_power(curve, 0.8),
                "n_for_90": size_for_power(curve, 0.9),
                "points": [{"n": n} | _measured(rate) for n, rate in curve.items()],
            }
            for (design, method, d, epsilon), curve in curves.items()
        ],
    }
