"""The arguments of `plan`, checked and made into a question."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

import numpy as np

from dphot.errors import InputError
from dphot.planning.arguments import floats, is_number, whole
from dphot.planning.described import UNNAMED_COLUMN
from dphot.planning.effect import tested
from dphot.planning.guesses import has_bounds, means_outside
from dphot.planning.pilot import Pilot
from dphot.planning.population import Guess
from dphot.planning.question import Question, Scenario, Solve, largest_multiple, under
from dphot.study import limits
from dphot.study.definition import Method, Study, read_study

_DEFAULT_POWER = 0.8
_HIGHEST_POWER = 0.99
_MOST_UNEVEN = 10**6
_DEFAULT_SITES = 3
_TWO_GROUPS = {"groups": {"column": UNNAMED_COLUMN, "levels": ["first", "second"]}}


def read_definition(study: object) -> Study:
    if isinstance(study, Study):
        return study
    if isinstance(study, Mapping):
        groups = _TWO_GROUPS if _compares_groups(study) else {}
        return Study.parse({"name": "plan", **groups, **study}, "study")
    if isinstance(study, str | os.PathLike):
        return read_study(Path(study))
    raise InputError("study must be a study file's path, or a dict with that file's keys.")


def _compares_groups(study: Mapping[str, Any]) -> bool:
    """Whether a dict that leaves out the groups means two, and not everyone."""
    variables = study.get("variables")
    tables = variables.values() if isinstance(variables, Mapping) else ()
    referenced = any(isinstance(table, Mapping) and "reference" in table for table in tables)
    return study.get("method") != "describe" and not referenced


def choose_methods(study: Study, guess: Guess | Pilot) -> tuple[Method, ...]:
    """The study's method, and the other with its kind of counts if that one can be run."""
    if study.exact_counts:
        return "paper", "contrast"
    rival: Method = "ranks" if study.method == "contrast" else "contrast"
    if rival == "ranks":
        known = isinstance(guess, Pilot) or not guess.bounded
    else:
        known = has_bounds(study) and (isinstance(guess, Pilot) or not np.isnan(guess.mean).any())
    return (study.method, rival) if known and _is_offered(study, rival) else (study.method,)


def _is_offered(study: Study, method: Method) -> bool:
    try:
        under(study, method)
    except InputError:
        return False
    return True


def deals_to_sites(study: Study) -> bool:
    """Whether the forecast depends on the number of sites."""
    return study.within_site and not study.exact_counts


def read_sites(study: Study, sites: object) -> int:
    if sites is None:
        return max(_DEFAULT_SITES, study.noise_draws) if deals_to_sites(study) else 1
    if study.exact_counts:
        raise InputError("sites applies only to a study with private counts. Leave it out.")
    if not deals_to_sites(study):
        raise InputError("sites changes nothing unless groups are compared. Leave it out.")
    count = whole(sites, "sites", 1, limits.MAX_SITES)
    # One site is `private_test` without labels.
    if count > 1:
        study.check_sites(count)
    return count


def read_sizes(
    study: Study, patients: Any, ratio: Any, usual: Sequence[int] | None = None
) -> tuple[tuple[int, ...], tuple[float, ...]]:
    """Each group's size, the least allowed if none is given, and each over the smallest.

    Where neither `patients` nor `ratio` fixes the mix of the groups, it is that of `usual`.
    """
    count = len(study.levels)
    if ratio is not None and count == 1:
        raise InputError("ratio applies only to a study with two or more groups. Leave it out.")
    if ratio is not None and not (is_number(ratio) and 1 / _MOST_UNEVEN <= ratio <= _MOST_UNEVEN):
        which = (
            "second group's size over the first"
            if count == 2
            else "last group's size over any other"
        )
        raise InputError(f"ratio must be a positive number: the {which}.")
    if ratio is None and usual:
        weights = [size / usual[0] for size in usual]
    else:
        weights = [1.0] * (count - 1) + [float(ratio or 1)]
    if patients is None:
        return (limits.MIN_GROUP,) * count, _mix(weights)
    sizes = floats(patients, "patients")
    if sizes.shape not in ((), (count,)):
        each = f", or a size for each of the {'two' if count == 2 else count} groups"
        raise InputError(f"patients must be one group size{each if count > 1 else ''}.")
    if sizes.shape and ratio is not None:
        given = "Two group sizes" if count == 2 else "The groups' sizes"
        raise InputError(f"{given} fix the ratio. Give one size with it, or leave it out.")
    listed = sizes.tolist() if sizes.shape else [float(sizes), *np.rint(sizes * weights[1:])]
    n = tuple(
        whole(size, "patients: each group's size", limits.MIN_GROUP, limits.MAX_PATIENTS)
        for size in listed
    )
    if sum(n) > limits.MAX_PATIENTS:
        raise InputError(f"patients: a study can hold at most {limits.MAX_PATIENTS:,}.")
    return n, _mix([size / n[0] for size in n])


def _mix(weights: Sequence[float]) -> tuple[float, ...]:
    return tuple(weight / min(weights) for weight in weights)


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
    usual: Sequence[int] | None = None,
) -> Question:
    if solve == "power" and power is not None:
        raise InputError(
            "Patients, difference and ε fix the power. Leave one out, or solve for epsilon."
        )
    target = _DEFAULT_POWER if power is None else power
    if solve != "power":
        if not (is_number(target) and float(study.alpha) < target <= _HIGHEST_POWER):
            raise InputError(
                f"power must be above alpha ({study.alpha}) and at most {_HIGHEST_POWER}, "
                f"such as {_DEFAULT_POWER}."
            )
        if isinstance(guess, Guess) and not guess.difference.any():
            raise InputError("difference is 0 in every variable, and no study can detect that.")
    if isinstance(guess, Guess):
        _check_difference(study, guess, solve)
    n, mix = read_sizes(study, patients, ratio, guess.n if isinstance(guess, Pilot) else usual)
    scenario = Scenario(study, guess, n, read_sites(study, sites))
    if solve != "power" and isinstance(guess, Pilot) and not tested(scenario).difference.any():
        who = "rows differ from the reference" if study.one_sample else "groups differ"
        raise InputError(f"The pilot's {who} in no variable, and no study can detect that.")
    return Question(scenario, solve, float(target), mix)


def _check_difference(study: Study, guess: Guess, solve: Solve) -> None:
    if solve != "difference":
        if fault := means_outside(study, guess):
            raise InputError(f"difference: {fault}")
    elif not 1e-30 < largest_multiple(study, guess) < 1e30:
        fit = "sd" if study.method == "ranks" else "the bounds"
        raise InputError(f"difference does not fit {fit}. Check the units.")
