"""Level and coverage with private counts, on strata, values and sizes chosen to break them."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from benchmarks.power.populations import Pair, binary, factors, uniform
from benchmarks.power.report import ALPHAS, Part, Report, error_report, errors_of
from benchmarks.power.trials import (
    KEEP,
    PRIVATE,
    RANKS,
    Draw,
    Outcomes,
    generator,
    make_study,
    run_trials,
    with_gaps,
)
from dphot.numeric import Floats
from dphot.planning.resampling import Pools
from dphot.privacy.site_summary import SiteSummary, summarise_rows, summary_from_vector
from dphot.privacy.strata.summary import StrataSummary
from dphot.privacy.summary import SCALE
from dphot.study.definition import Study

# Each stratum's mean in every variable, and its patients. The higher the mean, the more of them
# are in the first group. Three sites have these, each shifted by its own effect.
_CONFOUNDED = ((0.3, (18, 2)), (0.1, (6, 5)), (-0.3, (2, 20)), (0.35, (9, 0)))
_SITE_EFFECTS = (0.2, 0.0, -0.2)
_TINY_SHAPES = ((1, 1), (1, 1), (1, 2), (2, 1), (1, 5), (2, 2), (0, 2), (1, 0))
_TINY_STOCK = 800


class Cell(NamedTuple):
    """`size` multiplies every count, or counts the tiny strata, or is the groups' sizes."""

    data: str
    size: int | tuple[int, int]
    effect: bool
    d: int
    epsilon: float
    alpha: float
    method: str


Scenario = tuple[Draw, Floats]
"""How one study's data is drawn, and the true differences."""


def _pools(study: Study, pair: Pair) -> tuple[Pools, Floats]:
    """Where incomplete rows are kept, the groups lack values at different rates."""
    groups = [pair.first / SCALE, pair.second / SCALE]
    if study.incomplete == "keep" and study.d > 1:
        odd = np.arange(study.d) % 2 == 1
        x, y = groups
        groups = [
            with_gaps(x),
            np.concatenate([y, np.where(odd, y, np.nan), np.where(odd, y, np.nan)]),
        ]
    return Pools(study, *groups), pair.theta if study.method == "ranks" else pair.difference


def _confounded(study: Study, cell: Cell) -> Scenario:
    assert isinstance(cell.size, int)
    # On whole steps, every stratum's rows are exact shifts of each other's.
    rows = np.rint(uniform(cell.d) * 0.3 * SCALE) / SCALE
    sites = []
    for shift in _SITE_EFFECTS:
        strata = []
        for mean, (first, second) in _CONFOUNDED:
            centre = round((mean + shift) * SCALE) / SCALE
            pools, truth = _pools(study, Pair.of(rows + centre + cell.effect / 8, rows + centre))
            strata.append((pools, (first * cell.size, second * cell.size)))
        sites.append(strata)

    def draw(rng: np.random.Generator) -> list[SiteSummary]:
        totals = (np.sum([p.draw(n, rng).to_vector() for p, n in site], axis=0) for site in sites)
        return [summary_from_vector(study, total) for total in totals]

    return draw, truth


def _tiny(study: Study, cell: Cell) -> Scenario:
    """Strata are drawn from a stock that holds each in every rotation of its rows.

    Each patient is then in the first group equally often, so without an effect the stock's mean
    difference is exactly 0.
    """
    assert isinstance(cell.size, int)
    count, rng, stock = cell.size, generator(cell), []
    for first, second in itertools.islice(itertools.cycle(_TINY_SHAPES), _TINY_STOCK):
        rows = rng.uniform(-0.4, 0.4) + rng.choice(factors(cell.d, 2), first + second) / 4
        rows = np.sign(rows) * 0.7 if cell.data.endswith("yes/no") else rows
        for turn in range(len(rows)):
            x, y = np.split(np.roll(rows, turn, axis=0), [first])
            stock.append(summarise_rows(study, [(x + cell.effect / 4, y)]).to_vector())
    vectors, chances = np.array(stock), np.full(len(stock), 1 / len(stock))
    whole = summary_from_vector(study, vectors.sum(axis=0))
    assert isinstance(whole, StrataSummary)

    def draw(rng: np.random.Generator) -> list[SiteSummary]:
        return [summary_from_vector(study, rng.multinomial(count, chances) @ vectors)]

    return draw, whole.terms / (SCALE * whole.weights)


def _one_stratum(
    values: Callable[[Floats, bool], tuple[Floats, Floats]],
) -> Callable[[Study, Cell], Scenario]:
    def scenario(study: Study, cell: Cell) -> Scenario:
        assert isinstance(cell.size, tuple)
        n, (pools, truth) = cell.size, _pools(study, Pair.of(*values(uniform(cell.d), cell.effect)))
        return lambda rng: [pools.draw(n, rng)], truth

    return scenario


def _ordinal(rows: Floats, effect: bool) -> tuple[Floats, Floats]:
    """Five grades, of which the lowest is the commonest."""
    return np.rint(4 * ((rows + 1) / 2) ** (3 - effect)) / 2 - 1, np.rint(
        4 * ((rows + 1) / 2) ** 3
    ) / 2 - 1


_SIZES = ((30, 30), (50, 1000), (3000, 3000))
_NEAR_ZERO = ((0, 0), (0, 40), (1, 1), (3, 8), (4, 500))
_SCENARIOS: Mapping[
    str, tuple[Callable[[Study, Cell], Scenario], tuple[int | tuple[int, int], ...]]
] = {
    "confounded by site and stratum": (_confounded, (1, 10)),
    "tiny strata": (_tiny, (300, 900)),
    "tiny strata, yes/no": (_tiny, (300, 900)),
    "ordinal": (_one_stratum(_ordinal), _SIZES),
    "yes/no": (
        _one_stratum(lambda u, effect: (binary(u, 0.3 + 0.4 * effect), binary(u, 0.3))),
        _SIZES,
    ),
    "sizes near zero": (_one_stratum(lambda u, effect: (u / 2 + effect / 2, u / 2)), _NEAR_ZERO),
    "smaller group far wider": (_one_stratum(lambda u, _: (binary(u, 0.7), u / 50)), _SIZES),
}
_EPSILONS = (0.1, 1, 5, 10**6)


def _cells() -> Iterator[Cell]:
    """Every scenario, size and method, with and without an effect; d, ε and α in rotation."""
    for i, (data, (_, sizes)) in enumerate(_SCENARIOS.items()):
        effects = (True,) if data.endswith("wider") else (False, True)
        for j, size in enumerate(sizes):
            for (k, method), effect in itertools.product(
                enumerate((RANKS, KEEP, PRIVATE)), effects
            ):
                if method == KEEP and data.startswith("tiny"):
                    continue
                for turn in (0, 2):
                    d = (1, 3, 6)[(i + j + k + turn) % 3] + (method == KEEP)
                    epsilon = _EPSILONS[(i + j + k + effect + turn) % 4]
                    yield Cell(
                        data, size, effect, d, epsilon, ALPHAS[(j + effect + turn // 2) % 2], method
                    )


def _measure(cell: Cell, runs: int) -> Outcomes:
    study = make_study(cell.method, cell.d, cell.epsilon, alpha=cell.alpha)
    draw, truth = _SCENARIOS[cell.data][0](study, cell)
    return run_trials([study], draw, runs, cell, truth)[0]


def _report(results: Mapping[Cell, Outcomes]) -> Report:
    errors = {
        cell: errors_of(outcomes, cell.alpha, null=not cell.effect)
        for cell, outcomes in results.items()
    }
    return error_report(errors, lambda cell: f"{cell.data}: {cell.method.split(',')[0]}")


_CELLS = list(_cells())
STRATA = Part("Level and coverage on hostile strata", _CELLS, _CELLS[::23], _measure, _report)
