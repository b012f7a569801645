"""The analyst's guesses, checked against the study."""

from typing import Any

import numpy as np

from dphot.errors import InputError
from dphot.numeric import Floats
from dphot.planning.arguments import floats, per_level, per_variable, require
from dphot.planning.population import Guess, bounds_of, means_of
from dphot.planning.steps import proportions, references, yes_no
from dphot.results.numbers import listed
from dphot.study.definition import Study
from dphot.text import quoted

# A reference of 0 or 1 has no spread, and a difference in standard deviations needs some.
_LEAST_YES_VARIANCE = 1e-12


def read_guess(
    study: Study, mean: object, sd: object, correlation: object, difference: object, bounded: bool
) -> Guess:
    """Without a difference, it is one standard deviation in every variable.

    Ranks do not depend on the means. Where no forecast does, they are NaN.
    """
    ranked = study.method == "ranks"
    placed = np.full(study.d, not study.one_sample) & (yes_no(study) | (not ranked))
    refuse_absent(mean=(mean, placed), sd=(sd, ~proportions(study)))
    if ranked and bounded:
        raise InputError(
            "bounded does not say how often values tie, and ranks depends on that. For scores "
            "and yes/no variables, give a pilot table, which may be made up. A variable with "
            'unit = "yes/no" needs only its proportion, as the mean.'
        )
    centres, spreads = per_variable(mean, "mean", study), per_variable(sd, "sd", study)
    if study.one_sample:
        difference = _from_reference(study, centres, difference)
        centres = references(study)
    else:
        require(centres, placed if placed.any() else mean is not None, "mean", study)
        if np.isnan(centres).any() or not has_bounds(study):
            centres = np.where(placed, centres, np.nan)
    spreads = checked_spreads(study, centres, spreads, bounded)
    if difference is None:
        inwards = np.where(centres >= bounds_of(study)[1], -spreads, spreads)
        rows = np.tile(inwards, (len(compared(study)), 1))
    else:
        rows = np.nan_to_num(per_level(difference, "difference", study, compared(study)))
    shift = rows if study.many_groups else rows[0]
    return Guess(centres, spreads, _correlation(correlation, study), shift, bounded)


def compared(study: Study) -> tuple[str, ...]:
    """The levels that have a difference."""
    return study.levels[:-1] if study.groups else study.levels


def has_bounds(study: Study) -> bool:
    return all(variable.bounded for variable in study.variables.values())


def refuse_absent(**guesses: tuple[object, Any]) -> None:
    """Each guess comes with the variables that need it."""
    needed = {what: value for what, (value, which) in guesses.items() if np.any(which)}
    if any(value is None for value in needed.values()):
        raise InputError(f"Give {listed(list(needed))}, or a pilot table.")


def _from_reference(study: Study, means: Floats, difference: object) -> object:
    if np.isnan(means).all():
        return difference
    if difference is not None:
        raise InputError(
            "Without groups, the difference is the mean less the reference. Give mean or "
            "difference, and not both."
        )
    return np.nan_to_num(means - references(study))


def checked_spreads(study: Study, means: Floats, sds: Floats, bounded: bool) -> Floats:
    """One group's standard deviations, with those that follow from a proportion filled in."""
    implied = proportions(study)
    require(sds, ~implied, "sd", study)
    for (name, v), mean, sd in zip(study.variables.items(), means, sds, strict=True):
        where, placed = f"its bounds, {v.min:g} to {v.max:g}", v.bounded and not np.isnan(mean)
        if placed and not study.one_sample and not v.min < mean < v.max:
            hint = " Give a proportion, such as 0.3 for 30%." if v.yes_no else ""
            raise InputError(f"mean: {mean:g} for {quoted(name)} is not inside {where}.{hint}")
        if v.yes_no and not v.minus:
            continue
        if sd <= 0:
            raise InputError(f"sd: that of {quoted(name)} must be above 0.")
        if not 1e-100 < sd < 1e100:
            raise InputError(f"sd: {sd:g} for {quoted(name)} is too extreme. Check the units.")
        if placed and not 1e-9 <= sd / v.half_range <= (1 if bounded or v.yes_no else 20):
            raise InputError(
                f"sd: {sd:g} for {quoted(name)} does not fit {where}. Check the units."
            )
    return np.where(implied, np.sqrt(np.fmax(means * (1 - means), _LEAST_YES_VARIANCE)), sds)


def _correlation(value: Any, study: Study) -> Floats:
    d, matrix = study.d, floats(value, "correlation")
    if np.abs(matrix).max(initial=0) > 1 + 1e-9:
        raise InputError("correlation must be between −1 and 1.")
    if matrix.ndim == 0:
        matrix = np.where(np.eye(d, dtype=bool), 1, matrix)
    if matrix.shape != (d, d):
        raise InputError(f"correlation must be one number for all pairs, or a {d} × {d} matrix.")
    if hasattr(value, "columns"):
        order = per_variable({n: j for j, n in enumerate(value.columns)}, "correlation", study)
        require(order, True, "correlation", study)
        matrix = matrix[np.ix_(order.astype(int), order.astype(int))]
    if not np.allclose(matrix, matrix.T) or not np.allclose(np.diag(matrix), 1):
        raise InputError("correlation must be symmetric, with 1 on its diagonal.")
    if np.linalg.eigvalsh(matrix)[0] < 1e-6:
        least = f" One number for all pairs must be above {-1 / (d - 1):.3g} and below 1."
        raise InputError(f"correlation is impossible, or makes a variable redundant.{least}")
    return (matrix + matrix.T) / 2


def is_given(correlation: object) -> bool:
    return bool(floats(correlation, "correlation").any())


def refuse_guesses(correlation: object, bounded: bool, **guesses: object) -> None:
    given = [name for name, value in guesses.items() if value is not None]
    given += ["correlation"] * is_given(correlation) + ["bounded"] * bool(bounded)
    if given:
        raise InputError(f"A pilot table takes the place of guesses. Leave out {listed(given)}.")


def means_outside(study: Study, guess: Guess) -> str:
    """What is wrong with the first mean that the difference takes past a bound, if any is."""
    for level, means in zip(study.levels, means_of(study, guess), strict=True):
        for (name, v), mean in zip(study.variables.items(), means, strict=True):
            # A proportion such as 0.3 − 0.1 − 0.2 misses its bound by a rounding error.
            slack = 1e-12 * v.yes_no
            if not (mean < v.min - slack or mean > v.max + slack):
                continue
            whose = "the mean" if study.one_sample else "the first group's mean"
            where = f" in {quoted(level)}" if study.many_groups else ""
            fix = "Widen them, or check the units."
            return (
                f"it puts {'the mean' if where else whose} of {quoted(name)}{where} at {mean:g}, "
                f"outside the bounds. {'Give 0.05 for 5 points.' if v.yes_no else fix}"
            )
    return ""
