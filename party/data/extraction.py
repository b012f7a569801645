"""A study in the site's terms: which columns to read, and what their cells stand for."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

from dphot.errors import InputError
from dphot.numeric import Floats
from dphot.study.columns import Variable
from dphot.study.definition import Study
from dphot.text import label_key, quoted, suggestion, tidy
from party.data.cells import PLAIN_NUMBER, USUAL_MISSING
from party.data.config import DataConfig, Layout

NOT_MAPPED = " (not mapped)"


class Side(IntEnum):
    """Where a row's group label puts it."""

    FIRST = 0
    SECOND = 1
    OTHER = 2
    UNLABELLED = 3


@dataclass(frozen=True)
class Measure:
    """One variable of the study, and how the site records it."""

    name: str
    column: str
    variable: Variable
    factor: float
    offset: float
    meanings: Mapping[str, float]
    """What marks stand for, by `label_key`: a number in the site's unit, or NaN for missing."""

    @cached_property
    def codes(self) -> dict[float, float]:
        """The meanings of those marks that are numbers, which match by value."""
        return {
            float(mark): meaning
            for mark, meaning in self.meanings.items()
            if mark not in USUAL_MISSING and re.fullmatch(PLAIN_NUMBER, mark)
        }

    @property
    def converts(self) -> bool:
        return (self.factor, self.offset) != (1, 0)

    def convert(self, values: Floats) -> Floats:
        """From the site's unit to the study's. SQL does the same two steps in this order."""
        return values * self.factor + self.offset

    def not_a_number(self, place: str, text: str) -> InputError:
        return InputError(
            f"{place}: {quoted(text.strip())} is not a number. Fix it, or list it under missing "
            f"or counts_as for {quoted(self.name)} in the site file."
        )


@dataclass(frozen=True)
class Grouping:
    """The study's group column, and how the site labels its rows."""

    column: str
    levels: tuple[str, str]
    missing: frozenset[str]
    federation_labels: Mapping[str, str]
    """The federation's label for each `label_key` that the site file maps."""

    def classify(self, names: Sequence[str]) -> tuple[Side, str]:
        """A cell's side and its label in the federation's terms.

        `names` holds the cell's text, or its value label and then its code.
        """
        keys = [label_key(name) for name in names]
        for key in keys:
            if key in self.federation_labels:
                return self._side([self.federation_labels[key]])
        if not self.missing.isdisjoint(keys):
            return Side.UNLABELLED, ""
        # A site that maps its 2 to the federation's 1 does not mean that by its own 1.
        free = [name for name, key in zip(names, keys, strict=True) if key not in self._mapped]
        return self._side(free) if free else (Side.OTHER, tidy(names[0]) + NOT_MAPPED)

    @cached_property
    def _mapped(self) -> frozenset[str]:
        return frozenset(map(label_key, self.federation_labels.values()))

    def _side(self, names: Sequence[str]) -> tuple[Side, str]:
        for name in names:
            for side, level in zip((Side.FIRST, Side.SECOND), self.levels, strict=True):
                if label_key(name) == label_key(level):
                    return side, level
        return Side.OTHER, tidy(names[0])


@dataclass(frozen=True)
class Extraction:
    """All that a reader needs to know of a study and a layout."""

    data: DataConfig
    grouping: Grouping
    measures: tuple[Measure, ...]

    @property
    def variables(self) -> list[Variable]:
        return [measure.variable for measure in self.measures]

    @classmethod
    def of(cls, study: Study, layout: Layout) -> "Extraction":
        """Raises if the site does not offer what the study asks for."""
        measures = tuple(_measure(name, bounds, layout) for name, bounds in study.variables.items())
        return cls(layout.data, _grouping(study, layout), measures)


def _measure(name: str, variable: Variable, layout: Layout) -> Measure:
    config = layout.variable(name)
    if config is None:
        raise _not_offered(name, "variables", layout.variables)
    if not config.accepts_unit(variable.unit):
        raise InputError(
            f"The study wants {quoted(name)} in {quoted(variable.unit)}, and the site file gives "
            f"it in {quoted(config.unit)}. Set its factor and offset to convert it, and its unit "
            "to the result."
        )
    meanings = dict.fromkeys(_missing(layout, config.missing), math.nan)
    meanings |= {label_key(text): number for text, number in config.counts_as.items()}
    return Measure(name, config.column or name, variable, config.factor, config.offset, meanings)


def _grouping(study: Study, layout: Layout) -> Grouping:
    name = study.groups.column
    config = layout.group(name)
    if config is None:
        raise _not_offered(name, "groups", layout.groups)
    for level in study.groups.levels:
        if not config.accepts_level(level):
            raise InputError(
                f"The site file does not list {quoted(level)} under the levels of {quoted(name)}."
            )
    labels = {label_key(own): label for label, owns in config.labels.items() for own in owns}
    missing = _missing(layout, config.missing)
    return Grouping(config.column or name, study.groups.levels, missing, labels)


def _missing(layout: Layout, own: Sequence[str]) -> frozenset[str]:
    return USUAL_MISSING.union(map(label_key, (*layout.data.missing, *own)))


def _not_offered(name: str, table: str, offered: Mapping[str, object]) -> InputError:
    hint = suggestion(name, offered) or " Add it there to offer it."
    return InputError(f"The site file does not list {quoted(name)} under [{table}].{hint}")
