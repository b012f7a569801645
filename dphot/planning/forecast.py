"""One method's answer to a question."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from dphot.numeric import Floats
from dphot.planning import classical
from dphot.planning.effect import mean_difference, tested
from dphot.planning.outcome import Forecast
from dphot.planning.question import FARTHEST_SDS, Question, Scenario
from dphot.planning.search import Found, find_dip, search
from dphot.planning.simulation import Rate
from dphot.planning.simulator import Simulated, Simulator
from dphot.results.numbers import significant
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


def _by_name(scenario: Scenario, values: Floats) -> dict[str, float]:
    return dict(zip(scenario.study.variables, values.tolist(), strict=True))


def _theta(scenario: Scenario) -> dict[str, float] | None:
    ranked = scenario.study.method == "ranks"
    return _by_name(scenario, tested(scenario).difference) if ranked else None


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
        difference=_by_name(scenario, mean_difference(scenario)),
        theta=_theta(scenario),
        power=power,
        power_error=0.0,
        relative_error=None,
        half_width=_by_name(scenario, classical.margins(scenario, rng)),
        runs=0,
    )
    return Answer(forecast, scenario, x)


def with_privacy(question: Question, simulator: Simulator, start: float, runs: int) -> Answer:
    method = question.base.study.method
    simulated_at: dict[float, Simulated] = {}

    def measure(x: float, more: int) -> Rate:
        simulated = simulator.run(question.at(x), more)
        simulated_at[x] = simulated_at[x] + simulated if x in simulated_at else simulated
        return simulated_at[x].rate

    notes = []
    if question.solve == "power":
        simulator.begin(f"Simulating {method}", runs)
        found, scenario = Found(start, reached=True), question.base
        simulated = simulator.run(scenario, runs)
    else:
        simulator.begin(f"Searching with {method}", 2 * runs)
        found = search(question, measure, start, runs)
        scenario, simulated = question.at(found.x), simulated_at[found.x]
        # Only `paper` spends ε in the same way however a study grows.
        adapts = found.reached and method != "paper"
        dip = find_dip(question, measure, found.x, _DIP_RUNS) if adapts else None
        notes = list(_notes(question, found, dip, simulated_at))
    forecast = Forecast(
        reached=found.reached,
        n=scenario.n,
        epsilon=float(scenario.study.epsilon),
        difference=_by_name(scenario, mean_difference(scenario)),
        theta=_theta(scenario),
        power=simulated.rate.value,
        power_error=simulated.rate.error,
        relative_error=found.error,
        half_width=_by_name(scenario, simulated.margins / simulated.rate.runs),
        runs=simulated.rate.runs,
    )
    return Answer(forecast, scenario, found.x, notes)


def _notes(
    question: Question, found: Found, dip: float | None, simulated_at: dict[float, Simulated]
) -> Iterator[str]:
    method = question.base.study.method

    def power_at(x: float) -> str:
        if question.solve == "patients":
            where = "with groups of {:,} and {:,}".format(*question.at(x).n)
        elif question.solve == "epsilon":
            where = f"at ε = {significant(x)}"
        elif x == question.span[1] and method == "ranks":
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
