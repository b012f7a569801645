"""What a caller says of each variable: its bounds, or that it is yes/no, and its reference."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dphot.api.samples import Samples
from dphot.errors import InputError
from dphot.numeric import Floats
from dphot.study.columns import YES_NO
from dphot.study.definition import Study
from dphot.text import quoted, suggestion

_MOST_CLIPPED_PERCENT = 5


def read_variables(samples: Samples, bounds: Any, *, needed: bool) -> dict[str, dict[str, Any]]:
    """A study's `variables` table. Only the arguments and the columns' types decide it."""
    variables: dict[str, dict[str, Any]] = {}
    each = _bounds_of_each(bounds, samples.names)
    for name, boolean, given in zip(samples.names, samples.boolean, each, strict=True):
        pair = _floats(given)
        if (isinstance(given, str) and given == YES_NO) or (boolean and given is None):
            variables[name] = {"unit": YES_NO}
        elif given is None and not needed:
            variables[name] = {}
        elif given is None:
            hint = suggestion(name, map(str, bounds)) if isinstance(bounds, Mapping) else ""
            raise InputError(
                f'bounds must be given for {quoted(name)}, as (min, max) or "{YES_NO}". Only '
                f'method="ranks" needs none.{hint}'
            )
        elif pair.shape != (2,):
            raise InputError(f'The bounds of {quoted(name)} must be (min, max) or "{YES_NO}".')
        else:
            low, high = pair.tolist()
            proportion = boolean and (low, high) == (0, 1)
            variables[name] = {"unit": YES_NO} if proportion else {"min": low, "max": high}
    return variables


def read_references(samples: Samples, reference: Any) -> list[float] | None:
    """Each variable's reference in a test of one sample, and None in a test of groups."""
    names = samples.names
    if len(samples.groups) > 1:
        if reference is not None:
            raise InputError(
                "reference applies only to one sample. Leave it out to compare the groups, or "
                "give the rows as x alone and every other argument by keyword."
            )
        return None
    if samples.levels is not None:
        raise InputError(
            "A dict of groups, or names, needs at least two groups to test. For one sample, give "
            "the rows themselves as x, and reference=."
        )
    if reference is None:
        raise InputError("Give y to compare two groups, or reference= to test one sample.")
    if hasattr(reference, "iloc") and reference.ndim == 1:
        # A Series such as frame.mean() is labelled by column, in an order of its own.
        labels = [str(label) for label in reference.index]
        if set(names) <= set(labels) or labels != [str(j) for j in range(len(names))]:
            reference = dict(zip(labels, reference, strict=True))
    if isinstance(reference, Mapping):
        each = _by_column(reference, names)
    elif _floats(reference).shape in ((), (len(names),)):
        each = np.broadcast_to(_floats(reference), len(names)).tolist()
    else:
        raise InputError(
            f"reference must be a number, one for each of the {len(names)} variables, or a dict "
            "by column."
        )
    numbers = [_floats(given) for given in each]
    for name, number in zip(names, numbers, strict=True):
        if number.shape or not np.isfinite(number):
            raise InputError(f"reference needs a finite number for {quoted(name)}.")
    return [float(number) for number in numbers]


def check_yes_no(study: Study, samples: Samples) -> None:
    """Codes such as 1 and 2 would all be clipped to yes."""
    for j, (name, variable) in enumerate(study.variables.items()):
        if variable.yes_no:
            columns = (rows[:, j] for rows in samples.groups)
            others = [(v != 0) & (v != 1) & ~np.isnan(v) for v in columns]
            samples.refuse(name, others, f'is neither 0 nor 1, as "{YES_NO}" needs. Recode it.')


def clipping_cautions(study: Study, samples: Samples) -> list[str]:
    """These come from the rows with no noise, so they are for the caller and never for a result."""
    if study.method == "ranks":
        return []
    cautions = []
    for j, (name, variable) in enumerate(study.variables.items()):
        columns = [rows[:, j] for rows in samples.groups]
        present = sum(np.count_nonzero(~np.isnan(v)) for v in columns)
        clipped = sum(np.count_nonzero((v < variable.min) | (v > variable.max)) for v in columns)
        if 100 * clipped > _MOST_CLIPPED_PERCENT * present:
            advice = (
                f'Its bounds should be "{YES_NO}".' if samples.boolean[j] else "Check its unit."
            )
            cautions.append(
                f"{clipped / present:.1%} of the values of {quoted(name)} lie outside its bounds, "
                f"{variable.min:g} to {variable.max:g}, and are clipped, which can distort the "
                f"result. {advice} This warning is not private: do not publish it, or fit the "
                "bounds to the data."
            )
    return cautions


def _bounds_of_each(bounds: Any, names: Sequence[str]) -> list[Any]:
    if isinstance(bounds, Mapping):
        return _by_column(bounds, names)
    pairs = _floats(bounds)
    if bounds is None or isinstance(bounds, str) or pairs.shape == (2,):
        return [bounds] * len(names)
    if pairs.shape == (len(names), 2):
        return list(pairs)
    if isinstance(bounds, list | tuple) and len(bounds) == len(names):
        return list(bounds)
    raise InputError(
        f"bounds must be one (min, max) pair, one for each of the {len(names)} variables, or a "
        "dict by column."
    )


def _by_column(given: Mapping[Any, Any], names: Sequence[str]) -> list[Any]:
    """Other keys are let be, so that one dict serves every choice of columns."""
    by_name = {str(key): value for key, value in given.items()}
    return [by_name.get(name) for name in names]


def _floats(given: Any) -> Floats:
    """What is not made of numbers comes back in a shape that fits nothing."""
    try:
        return np.asarray(given, np.float64)
    except (TypeError, ValueError, OverflowError):
        return np.empty((0, 0, 0))
