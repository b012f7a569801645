"""`dphot.plan`."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dphot.console.progress import progress_bar
from dphot.errors import InputError
from dphot.planning import advice, assumptions, inputs
from dphot.planning.forecast import Answer, with_privacy, without_privacy
from dphot.planning.outcome import NO_PRIVACY
from dphot.planning.pilot import Pilot, read_pilot
from dphot.planning.plan import Plan
from dphot.planning.population import Guess
from dphot.planning.question import Question, Solve
from dphot.planning.simulator import Simulator
from dphot.planning.text import title
from dphot.planning.workers import cores, parallel
from dphot.privacy.noise.randomness import seeded_randomness
from dphot.study.definition import Study

PerVariable = float | Sequence[float] | Mapping[str, float] | ArrayLike

# Both give a standard error near 1.5 points: the first at any power, the second at 80%.
_POWER_RUNS, _SEARCH_RUNS = 1200, 600
_FEWEST_RUNS, _MOST_RUNS = 20, 10**6
# A search takes small steps, which more workers than this cannot share.
_MOST_WORKERS = 8


def plan(
    study: str | os.PathLike[str] | Mapping[str, Any] | Study,
    *,
    mean: PerVariable | None = None,
    sd: PerVariable | None = None,
    correlation: float | ArrayLike = 0.0,
    difference: PerVariable | None = None,
    patients: int | tuple[int, int] | None = None,
    ratio: float | None = None,
    power: float | None = None,
    solve: Solve | None = None,
    bounded: bool = False,
    runs: int | None = None,
    plot: str | os.PathLike[str] | None = None,
    rng: int | np.random.Generator | None = None,
    workers: int = 1,
    progress: bool = False,
    pilot: str | os.PathLike[str] | Any | None = None,
    sites: int | None = None,
) -> Plan:
    """Forecast a study under its method, a rival and no privacy. It spends no ε.

    Args:
        study: A study file, or a dict with its keys, of which name and groups may be left out.
        mean, sd: The second group's means, and both groups' standard deviations. Each is one
            number for all variables, a number each in the study's order, or a dict by name.
            `ranks` needs `mean` only to be compared with `contrast`.
        correlation: One number for all pairs, or a matrix.
        difference: The first group's means minus the second's, given like `mean`; a name left
            out is 0. When solving for it, it gives the direction, by default the same number of
            standard deviations in every variable.
        patients: The first group's size, or both sizes.
        ratio: The second group's size over the first's; by default 1, or the pilot's.
        power: The power to reach; 0.8 by default.
        solve: What to find. By default, patients or difference if left out, or else power.
        bounded: The guesses describe values that cannot pass the bounds, such as scores. By
            default values are normal, and clipped.
        runs: Simulated studies behind each answer: 1,200 for power, or else 600.
        plot: A .png, .svg or .pdf file to draw the power curves in.
        rng: A seed or a numpy Generator, which makes the plan repeatable.
        workers: Processes to use, or -1 for a core each. It does not change the answer.
        progress: Show a progress bar on standard error.
        pilot: A table to resample in place of the guesses, with the study's columns: a CSV
            file's path, a data frame or a dict of columns. It must be public or made up, because
            a plan has no privacy. A small one overstates the effect. It fixes the difference.
        sites: How many sites share the patients of a study with private counts; 3 by default.

    >>> import dphot
    >>> study = {"epsilon": 1, "variables": {"bmi": {"min": 15, "max": 55}}}
    >>> plan = dphot.plan(study, mean=29, sd=6, difference=2, patients=200, runs=100, rng=0)
    >>> round(plan.methods["no privacy"].power, 2)
    0.91
    >>> plan.methods["paper"].power < plan.methods["contrast"].power
    True
    """
    definition = inputs.read_definition(study)
    guess: Guess | Pilot
    if pilot is None:
        guess = inputs.read_guess(definition, mean, sd, correlation, difference, bounded)
        solve = inputs.choose_solve(solve, patients, difference)
    else:
        solve = inputs.choose_pilot_solve(solve, patients)
        inputs.refuse_guesses(correlation, bounded, mean=mean, sd=sd, difference=difference)
        guess = read_pilot(definition, pilot)
    simulated = definition
    if definition.calibration == "asymptotic":
        simulated = definition.changed(calibration="bootstrap")
    question = inputs.read_question(simulated, guess, solve, patients, ratio, power, sites)
    runs = _read_runs(runs, question)
    workers = cores() if workers == -1 else inputs.whole(workers, "workers", 1, 1024)
    generator = np.random.default_rng(
        None if rng is None else seeded_randomness(rng).getrandbits(128)
    )
    if plot is not None:
        from dphot.planning.figures import check_figure_path

        check_figure_path(Path(plot))

    with parallel(min(workers, _MOST_WORKERS)) as spread, progress_bar(shown=progress) as report:
        simulator = Simulator(spread, generator, report)
        yardstick = without_privacy(question, generator)
        answers: dict[str, Answer] = {
            method: with_privacy(question.under(method), simulator, yardstick.x, runs)
            for method in inputs.choose_methods(definition, guess)
        } | {NO_PRIVACY: yardstick}
        result = Plan(
            definition=definition,
            solve=solve,
            target_power=None if solve == "power" else question.target,
            methods={name: answer.forecast for name, answer in answers.items()},
            advice=tuple(_advice(definition, solve, answers, simulator)),
            sites=None if definition.exact_counts else question.base.sites,
            pilot_rows=guess.n if isinstance(guess, Pilot) else None,
        )
        if plot is not None:
            from dphot.planning.plot import write_plot

            write_plot(Path(plot), title(result), question, answers, simulator)
    return result


def _read_runs(runs: int | None, question: Question) -> int:
    if question.solve == "power":
        return inputs.whole(_POWER_RUNS if runs is None else runs, "runs", _FEWEST_RUNS, _MOST_RUNS)
    # With fewer, rejecting every time would not show that the power is above the target.
    fewest = max(_FEWEST_RUNS, math.ceil(round(5 / (1 - question.target), 6)))
    count = inputs.whole(_SEARCH_RUNS if runs is None else runs, "runs", 1, _MOST_RUNS)
    if count < fewest:
        raise InputError(f"runs must be at least {fewest} to aim for this power.")
    return count


def _advice(
    study: Study, solve: Solve, answers: Mapping[str, Answer], simulator: Simulator
) -> Iterator[str]:
    yardstick, own = answers[NO_PRIVACY].forecast, answers[study.method]
    yield from assumptions.on_pilot(own.scenario)
    if not yardstick.reached:
        yield (
            f"Even without privacy the power is only {yardstick.power:.0%}, so a larger ε is not "
            "the cure."
        )
    for answer in answers.values():
        yield from answer.notes
    yield from advice.on_power(own.scenario, own.rate, simulator)
    # A difference that is out of reach ends on a bound, where clipping says nothing of the study.
    clipping = answers.get("contrast", own) if study.method == "ranks" else own
    if clipping.forecast.reached or solve != "difference":
        yield from advice.on_clipping(clipping.scenario)
    yield from assumptions.on_private_counts(own.scenario, answers)
    if study.calibration == "asymptotic":
        yield (
            'The forecast is for calibration = "bootstrap". The study\'s asymptotic rule '
            "over-rejects, so its rejections are no measure of power."
        )
    if study.exact_counts and study.within_site:
        yield (
            "The within-site forecast assumes that every site has the groups in the same ratio. "
            "Sites that lean different ways give less power."
        )
