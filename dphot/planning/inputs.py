"""The arguments of `plan`, checked and made into a question."""

import numbers
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

import numpy as np

from dphot.errors import InputError
from dphot.numeric import Floats
from dphot.planning.effect import tested
from dphot.planning.pilot import Pilot
from dphot.planning.population import Guess, bounds_of
from dphot.planning.question import Question, Scenario, Solve, largest_multiple
from dphot.results.numbers import listed
from dphot.study import limits
from dphot.study.definition import Method, Study, read_study
from dphot.text import name_key, quoted, suggestion

_DEFAULT_POWER = 0.8
_HIGHEST_POWER = 0.99
_MOST_UNEVEN = 10**6
_DEFAULT_SITES = 3
_UNNAMED = {"name": "plan", "groups": {"column": "(group)", "levels": ["first", "second"]}}


def read_definition(study: object) -> Study:
    if isinstance(study, Study):
        return study
    if isinstance(study, Mapping):
        return Study.parse(_UNNAMED | dict(study), "study")
    if isinstance(study, str | os.PathLike):
        return read_study(Path(study))
    raise InputError("study must be a study file's path, or a dict with that file's keys.")


def whole(value: Any, what: str, least: int, most: int) -> int:
    if not _is_number(value) or not least <= value <= most or value % 1:
        raise InputError(f"{what} must be a whole number from {least:,} to {most:,}.")
    return int(value)


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _floats(value: object, what: str) -> Floats:
    try:
        array = np.array(value, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must hold only numbers, in rows of equal length.") from None
    if not np.isfinite(array).all():
        raise InputError(f"{what} must hold only finite numbers.")
    return array


def _per_variable(value: Any, what: str, study: Study, default: float | None = None) -> Floats:
    """One number for all variables, or one each: in the study's order, or by name."""
    if hasattr(value, "items"):
        names = {name_key(name): name for name in study.variables}
        given = {}
        for key, number in value.items():
            name = names.get(name_key(str(key)))
            if name is None:
                hint = suggestion(str(key), study.variables)
                raise InputError(f"{what}: the study has no variable {quoted(str(key))}.{hint}")
            if name in given:
                raise InputError(f"{what}: {quoted(name)} is given twice.")
            given[name] = number
        missing = [name for name in study.variables if name not in given]
        if missing and default is None:
            raise InputError(f"{what}: {quoted(missing[0])} is missing. Give every variable's.")
        value = [given.get(name, default) for name in study.variables]
    array = _floats(value, what)
    if array.shape not in ((), (study.d,)):
        raise InputError(
            f"{what} needs one number for all variables, or one for each of the {study.d}."
        )
    return np.full(study.d, array)


def _correlation(value: Any, study: Study) -> Floats:
    d, matrix = study.d, _floats(value, "correlation")
    if np.abs(matrix).max(initial=0) > 1 + 1e-9:
        raise InputError("correlation must be between −1 and 1.")
    if matrix.ndim == 0:
        matrix = np.where(np.eye(d, dtype=bool), 1, matrix)
    if matrix.shape != (d, d):
        raise InputError(f"correlation must be one number for all pairs, or a {d} × {d} matrix.")
    if hasattr(value, "columns"):
        order = _per_variable({n: j for j, n in enumerate(value.columns)}, "correlation", study)
        matrix = matrix[np.ix_(order.astype(int), order.astype(int))]
    if not np.allclose(matrix, matrix.T) or not np.allclose(np.diag(matrix), 1):
        raise InputError("correlation must be symmetric, with 1 on its diagonal.")
    if np.linalg.eigvalsh(matrix)[0] < 1e-6:
        least = f" One number for all pairs must be above {-1 / (d - 1):.3g} and below 1."
        raise InputError(f"correlation is impossible, or makes a variable redundant.{least}")
    return (matrix + matrix.T) / 2


def read_guess(
    study: Study, mean: object, sd: object, correlation: object, difference: object, bounded: bool
) -> Guess:
    """Without a difference, it is one standard deviation in every variable.

    Ranks do not depend on the means. Where no forecast does, they are NaN.
    """
    ranked = study.method == "ranks"
    if sd is None or (mean is None and not ranked):
        raise InputError(f"Give {'sd' if ranked else 'mean and sd'}, or a pilot table.")
    if ranked and bounded:
        raise InputError(
            "bounded does not say how often values tie, and ranks depends on that. For scores "
            "and yes/no variables, give a pilot table, which may be made up."
        )
    unknown = np.full(study.d, np.nan)
    centres = unknown if mean is None else _per_variable(mean, "mean", study)
    spreads = _per_variable(sd, "sd", study)
    within_bounds = mean is not None and _has_bounds(study)
    for (name, v), centre, spread in zip(study.variables.items(), centres, spreads, strict=True):
        where = f"its bounds, {v.min:g} to {v.max:g}"
        if within_bounds and not v.min < centre < v.max:
            raise InputError(f"mean: {centre:g} for {quoted(name)} is not inside {where}.")
        if spread <= 0:
            raise InputError(f"sd: that of {quoted(name)} must be above 0.")
        if not 1e-100 < spread < 1e100:
            raise InputError(f"sd: {spread:g} for {quoted(name)} is too extreme. Check the units.")
        if within_bounds and not 1e-9 <= spread / v.half_range <= (1 if bounded else 20):
            raise InputError(
                f"sd: {spread:g} for {quoted(name)} does not fit {where}. Check the units."
            )
    shift = spreads if difference is None else _per_variable(difference, "difference", study, 0)
    matrix = _correlation(correlation, study)
    return Guess(centres if within_bounds else unknown, spreads, matrix, shift, bounded)


def _has_bounds(study: Study) -> bool:
    return all(variable.bounded for variable in study.variables.values())


def refuse_guesses(correlation: object, bounded: bool, **guesses: object) -> None:
    given = [name for name, value in guesses.items() if value is not None]
    given += ["correlation"] * bool(_floats(correlation, "correlation").any())
    given += ["bounded"] * bool(bounded)
    if given:
        raise InputError(f"A pilot table takes the place of guesses. Leave out {listed(given)}.")


def choose_methods(study: Study, guess: Guess | Pilot) -> tuple[Method, ...]:
    """The study's method, and the other with its kind of counts if enough is known to run it."""
    if study.exact_counts:
        return "paper", "contrast"
    if study.method == "contrast":
        shapeless = isinstance(guess, Guess) and guess.bounded
        return ("contrast",) if shapeless else ("contrast", "ranks")
    placed = isinstance(guess, Pilot) or not np.isnan(guess.mean).any()
    return ("ranks", "contrast") if placed and _has_bounds(study) else ("ranks",)


def _sites(study: Study, sites: object) -> int:
    if sites is None:
        return 1 if study.exact_counts else max(_DEFAULT_SITES, study.noise_draws)
    if study.exact_counts:
        raise InputError("sites applies only to a study with private counts. Leave it out.")
    count = whole(sites, "sites", 1, limits.MAX_SITES)
    # One site is `private_test` without labels.
    if count > 1:
        study.check_sites(count)
    return count


def _sizes(patients: Any, ratio: Any, usual: float) -> tuple[tuple[int, int], float]:
    """Both group sizes, the least allowed if none is given, and the second over the first."""
    if ratio is not None and not (_is_number(ratio) and 1 / _MOST_UNEVEN <= ratio <= _MOST_UNEVEN):
        raise InputError("ratio must be a positive number: the second group's size over the first.")
    if patients is None:
        return (limits.MIN_GROUP, limits.MIN_GROUP), float(ratio or usual)
    sizes = _floats(patients, "patients")
    if sizes.shape not in ((), (2,)):
        raise InputError("patients must be one group size, or a size for each of the two groups.")
    if sizes.shape and ratio is not None:
        raise InputError("Two group sizes fix the ratio. Give one size with it, or leave it out.")
    pair = sizes.tolist() if sizes.shape else [float(sizes), np.rint(sizes * (ratio or usual))]
    first, second = (
        whole(size, "patients: each group's size", limits.MIN_GROUP, limits.MAX_PATIENTS)
        for size in pair
    )
    if first + second > limits.MAX_PATIENTS:
        raise InputError(f"patients: a study can hold at most {limits.MAX_PATIENTS:,}.")
    return (first, second), second / first


def choose_solve(solve: Solve | None, patients: object, difference: object) -> Solve:
    """What to find: the thing that was left out, or else the power."""
    if solve is None:
        solve = "patients" if patients is None else "difference" if difference is None else "power"
    if solve not in get_args(Solve):
        raise InputError(f"solve must be one of: {', '.join(get_args(Solve))}.")
    if patients is None and difference is None:
        raise InputError("Give the difference that matters, the number of patients, or both.")
    if solve == "patients" and patients is not None:
        raise InputError("To solve for patients, leave patients out. Unequal groups take a ratio.")
    if solve != "patients" and patients is None:
        raise InputError(f"To solve for {solve}, give the number of patients.")
    if solve != "difference" and difference is None:
        raise InputError(f"To solve for {solve}, give the difference that matters.")
    return solve


def choose_pilot_solve(solve: Solve | None, patients: object) -> Solve:
    if solve == "difference":
        raise InputError(
            "A pilot table fixes the difference, so it cannot be solved for. Give mean and sd in "
            "the table's place, or solve for power, patients or epsilon."
        )
    return choose_solve(solve, patients, difference="the pilot's")


def read_question(
    study: Study,
    guess: Guess | Pilot,
    solve: Solve,
    patients: object,
    ratio: object,
    power: Any,
    sites: object = None,
) -> Question:
    if solve == "power" and power is not None:
        raise InputError(
            "Patients, difference and ε fix the power. Leave one out, or solve for epsilon."
        )
    target = _DEFAULT_POWER if power is None else power
    if solve != "power":
        if not (_is_number(target) and float(study.alpha) < target <= _HIGHEST_POWER):
            raise InputError(
                f"power must be above alpha ({study.alpha}) and at most {_HIGHEST_POWER}, "
                f"such as {_DEFAULT_POWER}."
            )
        if isinstance(guess, Guess) and not guess.difference.any():
            raise InputError("difference is 0 in every variable, and no study can detect that.")
    if isinstance(guess, Guess):
        _check_difference(study, guess, solve)
    usual = guess.n[1] / guess.n[0] if isinstance(guess, Pilot) else 1
    n, second_over_first = _sizes(patients, ratio, usual)
    scenario = Scenario(study, guess, n, _sites(study, sites))
    if solve != "power" and isinstance(guess, Pilot) and not tested(scenario).difference.any():
        raise InputError("The pilot's groups differ in no variable, and no study can detect that.")
    return Question(scenario, solve, float(target), second_over_first)


def _check_difference(study: Study, guess: Guess, solve: Solve) -> None:
    if solve != "difference":
        _check_first_group(study, guess)
    elif not 1e-30 < largest_multiple(study, guess) < 1e30:
        fit = "sd" if study.method == "ranks" else "the bounds"
        raise InputError(f"difference does not fit {fit}. Check the units.")


def _check_first_group(study: Study, guess: Guess) -> None:
    low, high = bounds_of(study)
    first = guess.means[0]
    for name, mean, outside in zip(
        study.variables, first, (first < low) | (first > high), strict=True
    ):
        if outside:
            raise InputError(
                f"difference: it puts the first group's mean of {quoted(name)} at {mean:g}, "
                "outside the bounds. Widen them, or check the units."
            )
