"""Power curves around a plan's answers."""

from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np

from dphot.planning import classical
from dphot.planning.figures import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    draw_rates,
    log_axis,
    new_figure,
    save_figure,
)
from dphot.planning.forecast import Answer
from dphot.planning.outcome import NO_PRIVACY
from dphot.planning.question import Question
from dphot.planning.simulator import Simulator

_POINTS = 8
_RUNS = 100
_MARGIN = 3
_COLOURS = {"paper": ORANGE, "contrast": BLUE, "ranks": GREEN}


def _axis(question: Question) -> tuple[str, float]:
    """The x axis's label, and the length on it of x = 1."""
    if question.solve == "epsilon":
        return "ε", 1
    if question.solve != "difference":
        if len(question.mix) == 1:
            return "Patients", 1
        least = "the smaller" if len(question.mix) == 2 else "the smallest"
        return f"Patients in {'each' if max(question.mix) == 1 else least} group", 1
    guess = question.guess
    sizes = np.abs(guess.differences).max(axis=0)
    largest = int(np.argmax(sizes / guess.sd))
    name, variable = list(question.base.study.variables.items())[largest]
    unit = " (points)" if variable.yes_no else f" ({variable.unit})" if variable.unit else ""
    others = ", the others in proportion" if np.count_nonzero(guess.difference) > 1 else ""
    length = sizes[largest] * (100 if variable.yes_no else 1)
    return f"Size of the difference in {name}{unit}{others}", length


def write_plot(
    path: Path, title: str, question: Question, answers: Mapping[str, Answer], simulator: Simulator
) -> None:
    margin = _MARGIN**2 if question.solve == "power" else _MARGIN

    def around(asked: Question, marked: Collection[float], points: int) -> set[float]:
        ends = asked.snap(min(marked) / margin), asked.snap(max(marked) * margin)
        return {asked.snap(x) for x in np.geomspace(*ends, points)}

    label, unit = _axis(question)
    figure = new_figure(7, 4.4)
    axes = figure.subplots()

    private = {method: answer for method, answer in answers.items() if method != NO_PRIVACY}
    simulator.begin("Drawing the curves", len(private) * _POINTS * _RUNS)
    for method, answer in private.items():
        asked, colour = question.under(answer.scenario.study.method), _COLOURS[method]
        grid = sorted(around(asked, [answer.x], _POINTS) - {answer.x})
        rates = {x: simulator.run(asked.at(x), _RUNS).rate for x in grid}
        rates[answer.x] = answer.rate
        draw_rates(axes, {x * unit: rate for x, rate in rates.items()}, colour, label=method)
        axes.plot(answer.x * unit, answer.forecast.power, "o", color=colour, markersize=8)
    fine = np.array(sorted(around(question, [a.x for a in answers.values()], 10 * _POINTS)))
    exact = [classical.power(question.at(x)) for x in fine.tolist()]
    axes.plot(fine * unit, exact, color=GREY, label=NO_PRIVACY)
    if question.solve != "power":
        axes.axhline(question.target, color=GREY, linestyle=":", linewidth=1)

    log_axis(axes)
    axes.set(ylabel="Power, with 95% Monte Carlo error", title=title)
    axes.set_xlabel(label, parse_math=False, usetex=False)
    axes.legend(frameon=False)
    save_figure(figure, path)
