"""What a description says of a study's levels and variables, and how well it says it."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dphot.api.samples import GIVEN_GROUPS
from dphot.errors import InputError
from dphot.numeric import Floats
from dphot.planning.population import bounds_of
from dphot.results.description import Description
from dphot.results.numbers import listed
from dphot.results.reading import read_result
from dphot.results.result import Result
from dphot.storage.files import read_text
from dphot.study import limits
from dphot.study.definition import Study
from dphot.text import label_key, name_key, printable, quoted, suggestion, unit_key

# A guess is called noisy when its interval reaches further than this share of it, or for a mean,
# of a standard deviation.
NOISY = 0.25
UNNAMED_COLUMN = "(group)"
_DESCRIBE = 'a study with method = "describe"'


@dataclass(frozen=True, eq=False)
class Estimates:
    """Intervals, with a row for each level. They are NaN where nothing was described."""

    value: Floats
    low: Floats
    high: Floats

    @property
    def margin(self) -> Floats:
        return (self.high - self.low) / 2


@dataclass(frozen=True, eq=False)
class Described:
    """A description's figures, in the order of the study that is planned.

    `lost` marks a mean whose interval is the whole of its bounds.
    """

    source: Description
    n: Estimates
    present: Estimates
    mean: Estimates
    sd: Estimates
    lost: NDArray[np.bool_]

    def means(self, study: Study) -> Floats:
        """Noise can leave an estimate on a bound, where no population with any spread is."""
        (low, high), mean = bounds_of(study), self.mean
        doubtful = self.lost | (mean.value <= low) | (mean.value >= high)
        return np.where(doubtful, (mean.low + mean.high) / 2, mean.value)

    @property
    def lost_sd(self) -> NDArray[np.bool_]:
        return np.asarray(self.lost | (self.sd.value == 0))

    def require(self, study: Study, needed: ArrayLike, what: str) -> None:
        """Raise if a guess must come from a variable that was not described."""
        for name, absent in zip(
            study.variables, np.isnan(self.sd.value[0]) & np.asarray(needed), strict=True
        ):
            if absent:
                hint = suggestion(name, self.source.definition.variables)
                raise InputError(
                    f"The description has no variable {quoted(name)}.{hint} Describe it, or give "
                    f"its {what} yourself."
                )


def read_description(study: Study, source: object) -> Described:
    description = _read(source)
    groups = [description.groups[level] for level in _levels(study, description.definition)]
    names = [_variable(study, name, description.definition) for name in study.variables]
    unknown = np.full((3, 3), np.nan)
    rows = [[astuple(g.variables[name]) if name else unknown for name in names] for g in groups]
    table = np.array(rows, np.float64).reshape(len(groups), study.d, 3, 3).transpose(2, 3, 0, 1)
    present, mean, sd = (Estimates(*part) for part in table)
    n = Estimates(*np.array([astuple(group.n) for group in groups], np.float64).T)
    variables = description.definition.variables
    reach = [variables[name].half_range if name else np.nan for name in names]
    return Described(description, n, present, mean, sd, mean.margin >= np.multiply(reach, 0.999))


def _read(source: object) -> Description:
    where = "description"
    if isinstance(source, str | os.PathLike):
        where = printable(str(source))
        try:
            source = json.loads(read_text(Path(source)))
        except InputError:
            raise
        except (ValueError, RecursionError):
            source = None
        if not isinstance(source, Mapping):
            raise InputError(f"{where}: is not a result. Give the JSON result of {_DESCRIBE}.")
    if isinstance(source, Mapping):
        try:
            source = read_result(source)
        except InputError as error:
            raise InputError(f"{where}: is not the JSON result of {_DESCRIBE}. {error}") from None
    if isinstance(source, Result):
        raise InputError(
            f'{where}: is the result of a test, with method = "{source.method}". Give that of '
            f"{_DESCRIBE}."
        )
    if not isinstance(source, Description):
        raise InputError("description must be a Description, its to_dict(), or its JSON file.")
    return source


def _levels(study: Study, described: Study) -> Sequence[str]:
    """The description's own name for each level of the study."""
    if not study.groups:
        if len(described.levels) > 1:
            raise InputError(
                "The description is of several groups, and the study has none. Describe the "
                "study's patients without [groups]."
            )
        return described.levels
    column = study.groups.column
    if not described.groups:
        raise InputError(
            f"The description has no groups, so it lacks the level {quoted(study.levels[0])}. "
            "Describe the patients with the study's [groups]."
        )
    if column == UNNAMED_COLUMN and len(described.levels) == len(study.levels):
        # The caller named no levels, so they are the description's.
        return described.levels
    # A study or a description that is made in Python may have a column with no name of its own.
    other = described.groups.column
    if name_key(column) != name_key(other) and not {column, other} & {UNNAMED_COLUMN, GIVEN_GROUPS}:
        raise InputError(
            f"The description's groups are by {quoted(other)}, and the study's by "
            f"{quoted(column)}. Describe the patients with the study's [groups]."
        )
    known = {label_key(level): level for level in described.levels}
    for level in study.levels:
        if label_key(level) not in known:
            raise InputError(
                f"The description has no level {quoted(level)}, only "
                f"{listed([quoted(each) for each in described.levels])}. Describe it too, or "
                "write it as the description does."
            )
    return [known[label_key(level)] for level in study.levels]


def _variable(study: Study, name: str, described: Study) -> str | None:
    """The description's own name for a variable of the study, if it has one."""
    found = next((each for each in described.variables if name_key(each) == name_key(name)), None)
    if found is None:
        return None
    ours, theirs = study.variables[name], described.variables[found]
    if name_key(ours.minus or "") != name_key(theirs.minus or ""):
        here, there = (
            quoted(name) + (f" minus {quoted(v.minus)}" if v.minus else "") for v in (ours, theirs)
        )
        raise InputError(f"The description is of {there}, and the study of {here}. Describe that.")
    if ours.unit and theirs.unit and unit_key(ours.unit) != unit_key(theirs.unit):
        raise InputError(
            f"The description has {quoted(name)} in {quoted(theirs.unit)}, and the study in "
            f"{quoted(ours.unit)}. Use one unit in both."
        )
    return found


def checked_sizes(study: Study, sizes: Floats) -> tuple[int, ...]:
    for level, size in zip(study.levels, sizes, strict=True):
        if size < limits.MIN_GROUP:
            where = f" in {quoted(level)}" if study.groups else ""
            raise InputError(
                f"The description finds fewer than {limits.MIN_GROUP} patients{where} whom the "
                "study could use, which may be noise. Give the number of patients in each group."
            )
    return tuple(map(int, sizes))


def named(study: Study, what: str, which: ArrayLike) -> list[str]:
    """Such as "the SD of bmi", for the variables that are marked."""
    names = [
        name for name, marked in zip(study.variables, np.asarray(which), strict=True) if marked
    ]
    return [f"the {what}{'s' * (len(names) > 1)} of {listed(names)}"] if names else []


def doubts(noisy: Sequence[str], lost: Sequence[str]) -> Iterator[str]:
    if noisy:
        yield f"Noisy in the description: {'; '.join(noisy)}. Try pessimistic values too."
    if lost:
        yield (
            f"Lost in noise in the description: {'; '.join(lost)}. Such a mean is taken from the "
            "middle of its bounds, an SD from the top of its interval, and a difference as 0. "
            "Give your own."
        )


def other_patients(study: Study, described: Described) -> Iterator[str]:
    theirs = described.source.definition
    if study.include != theirs.include or (not study.groups and theirs.groups):
        yield "The description chose its patients by other rules, so its figures may not apply."
