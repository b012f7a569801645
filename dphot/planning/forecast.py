"""One method's answer to a question."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dphot.numeric import Floats
from dphot.planning import classical
from dphot.planning.effect import mean_difference, tested
from dphot.planning.luck import without_luck
from dphot.planning.outcome import ComparisonForecast, Forecast
from dphot.planning.question import FARTHEST_SDS, Question, Scenario
from dphot.planning.search import Found, find_dip, search
from dphot.planning.simulation import Rate
from dphot.planning.simulator import Simulated, Simulator
from dphot.planning.steps import yes_no
from dphot.results.numbers import listed, significant
from dphot.study import limits

_DIP_RUNS = 200


@dataclass(frozen=True, eq=False)
class Answer:
    """A forecast, with the scenario and the x that it is for."""

    forecast: Forecast
    scenario: Scenario
    x: float
    notes: list[str] = field(default_factory=list)

    @property
    def rate(self) -> Rate:
        return Rate(round(self.forecast.power * self.forecast.runs), self.forecast.runs)


def _by_name(scenario: Scenario, half_widths: Floats) -> dict[str, Any]:
    """The fields of a forecast that have a value for each variable."""
    study = scenario.study
    values = {"difference": mean_difference(scenario), "half_width": half_widths}
    if study.method == "ranks":
        values["theta"] = tested(scenario).difference
    tables: list[dict[str, Any]] = [
        {
            key: dict(zip(study.variables, row, strict=True))
            for key, row in zip(values, rows, strict=True)
        }
        for rows in np.stack([v.reshape(-1, study.d) for v in values.values()], axis=1).tolist()
    ]
    if not study.many_groups:
        return tables[0]
    comparisons = (
        ComparisonForecast(levels=(level, study.levels[-1]), **table)
        for level, table in zip(study.levels[:-1], tables, strict=True)
    )
    return {"difference": {}, "half_width": {}, "comparisons": tuple(comparisons)}


def without_privacy(question: Question, rng: np.random.Generator) -> Answer:
    """Its x is also where the other searches start."""
    scenario = question.base
    x = float(scenario.study.epsilon) if question.solve == "epsilon" else min(scenario.n)
    if question.solve in ("patients", "difference"):
        x = classical.solve(question)
        scenario = question.at(x)
    power = classical.power(scenario)
    forecast = Forecast(
        reached=question.solve == "power" or power >= question.target,
        n=scenario.n,
        epsilon=None,
        power=power,
        power_error=0.0,
        relative_error=None,
        runs=0,
        **_by_name(scenario, classical.margins(scenario, rng)),
    )
    return Answer(forecast, scenario, x)


def with_privacy(question: Question, simulator: Simulator, start: float, runs: int) -> Answer:
    method = question.base.study.method
    simulated_at: dict[float, Simulated] = {}

    def measure(x: float, more: int) -> Rate:
        simulated = simulator.run(question.at(x), more, question.target)
        simulated_at[x] = simulated_at[x] + simulated if x in simulated_at else simulated
        return simulated_at[x].rate

    def pool(xs: Collection[float]) -> dict[float, Rate] | None:
        # With private counts, noise decides otherwise for a few runs at any x.
        if len({simulated_at[x].bought.most_common(1)[0][0] for x in xs}) > 1:
            return None
        rates = {x: simulated_at[x].rate for x in xs}
        return without_luck(rates, {x: simulated_at[x].luck for x in xs})

    notes = []
    if question.solve == "power":
        found, scenario = Found(start, reached=True), question.base
        simulated = simulator.run(scenario, runs)
    else:
        found = search(question, measure, start, runs, pool)
        first, *others = (simulated_at[x] for x in found.pool or [found.x])
        scenario, simulated = question.at(found.x), sum(others, first)
        # Only `paper` spends ε in the same way however a study grows.
        adapts = found.reached and method != "paper"
        dip = find_dip(question, measure, found.x, _DIP_RUNS) if adapts else None
        notes = list(_notes(question, found, dip, simulated_at))
    rate = found.rate or simulated.rate
    forecast = Forecast(
        reached=found.reached,
        n=scenario.n,
        epsilon=float(scenario.study.epsilon),
        power=rate.value,
        power_error=rate.error,
        relative_error=found.error,
        runs=simulated.rate.runs,
        **_by_name(scenario, simulated.margins / simulated.rate.runs),
    )
    return Answer(forecast, scenario, found.x, notes)


def _notes(
    question: Question, found: Found, dip: float | None, simulated_at: dict[float, Simulated]
) -> Iterator[str]:
    method = question.base.study.method

    def power_at(x: float) -> str:
        if question.solve == "patients":
            sizes = [f"{size:,}" for size in question.at(x).n]
            where = f"with groups of {listed(sizes)}" if sizes[1:] else f"with {sizes[0]} patients"
        elif question.solve == "epsilon":
            where = f"at ε = {significant(x)}"
        elif x == question.span[1] and method == "ranks" and not yes_no(question.base.study).any():
            where = f"at a difference of {FARTHEST_SDS} standard deviations"
        elif x == question.span[1]:
            where = "at the largest difference that the bounds allow"
        else:
            where = f"at {significant(x / found.x)} times the difference shown"
        return f"about {simulated_at[x].rate.value:.0%} {where}"

    if not found.reached:
        yield f"The target is out of reach for {method}: its power is {power_at(found.x)}."
    elif question.solve == "epsilon" and found.x > limits.WEAK_EPSILON:
        yield f"The ε that {method} needs gives patients little protection."
    if found.reached and found.error is None and found.x > question.span[0]:
        yield f"The power of {method} changes little near its answer, so that answer is rough."
    if found.cliff is not None:
        yield f"The power of {method} jumps here, from {power_at(found.cliff)}. Leave a margin."
    if dip is not None:
        yield (
            f"More is not always better for {method}: its power falls back to {power_at(dip)}. "
            "Plan the power again for the study that you settle on."
        )
