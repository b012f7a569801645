"""One offered column in the site's terms: where it is, and what its cells stand for."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dphot.errors import InputError
from dphot.numeric import Floats
from dphot.study.columns import YES_NO, Variable
from dphot.text import USUAL_MISSING, label_key, quoted, suggestion, tidy, unit_key
from party.data.cells import PLAIN_NUMBER
from party.data.config import Layout
from party.data.config.fields import AboveLimit, BelowLimit

NOT_MAPPED = " (not mapped)"
_USUAL_MEANINGS = dict.fromkeys(USUAL_MISSING, math.nan)

OTHER, UNLABELLED = -1, -2
"""What stands for a level's index where a cell has none of the levels."""


@dataclass(frozen=True)
class Measure:
    """A column of numbers, and how the site records it."""

    name: str
    column: str
    variable: Variable
    factor: float
    offset: float
    meanings: Mapping[str, float]
    """What marks stand for, by `label_key`: a number in the site's unit, or NaN for missing."""
    closed: bool = False
    """Whether every cell must be one of `meanings`, as a yes/no variable's must."""
    unit: str = ""
    """The unit that the site offers it in. No study has a say in it, nor in the next three."""
    decimal: str | None = None
    below_limit: BelowLimit | None = None
    above_limit: AboveLimit | None = None
    asked_unit: str = ""
    """The study's unit, which may cause a warning and never a refusal."""

    @property
    def codes(self) -> dict[float, float]:
        """The meanings of those marks that are numbers, which match by value."""
        return {} if self.meanings is _USUAL_MEANINGS else self._codes

    @cached_property
    def _codes(self) -> dict[float, float]:
        return {
            float(mark): meaning
            for mark, meaning in self.meanings.items()
            if mark not in USUAL_MISSING and re.fullmatch(PLAIN_NUMBER, mark)
        }

    @property
    def converts(self) -> bool:
        return self.factor != 1 or self.offset != 0

    def convert(self, values: Floats) -> Floats:
        """From the site's unit to the study's. SQL does the same two steps in this order."""
        with np.errstate(over="ignore"):  # what overflows is beyond every bound and cut
            return values * self.factor + self.offset

    def not_a_number(self, place: str, text: str) -> InputError:
        if self.closed:
            return InputError(
                f"{place}: {quoted(text.strip())} is neither yes nor no. Fix it, or list it under "
                f"yes, no or missing for {quoted(self.name)} in the site file."
            )
        return InputError(
            f"{place}: {quoted(text.strip())} is not a number. Fix it, or list it under missing "
            f"or counts_as for {quoted(self.name)} in the site file."
        )


@dataclass(frozen=True)
class Grouping:
    """A column of labels, the levels that are asked for, and how the site writes them."""

    column: str
    levels: tuple[str, ...]
    missing: frozenset[str]
    federation_labels: Mapping[str, str]
    """The federation's label for each `label_key` that the site file maps."""

    def classify(self, names: Sequence[str]) -> tuple[int, str]:
        """The index of a cell's level, and its label in the federation's terms.

        `names` holds the cell's text, or its value label and then its code.
        """
        keys = [label_key(name) for name in names]
        for key in keys:
            if key in self.federation_labels:
                return self._level([self.federation_labels[key]])
        if not self.missing.isdisjoint(keys):
            return UNLABELLED, ""
        # A site that maps its 2 to the federation's 1 does not mean that by its own 1.
        free = [name for name, key in zip(names, keys, strict=True) if key not in self._mapped]
        return self._level(free) if free else (OTHER, tidy(names[0]) + NOT_MAPPED)

    @cached_property
    def _mapped(self) -> frozenset[str]:
        return frozenset(map(label_key, self.federation_labels.values()))

    @cached_property
    def _indices(self) -> dict[str, int]:
        return {label_key(level): index for index, level in enumerate(self.levels)}

    def _level(self, names: Sequence[str]) -> tuple[int, str]:
        for name in names:
            if (index := self._indices.get(label_key(name))) is not None:
                return index, self.levels[index]
        return OTHER, tidy(names[0])


def measure_of(name: str, variable: Variable, layout: Layout) -> Measure:
    """Raises unless the site offers this variable, in its unit."""
    config = layout.variable(name)
    if config is None:
        raise _not_offered(name, "variables", layout.variables)
    if not config.accepts_unit(variable.unit):
        fix = "Set its factor and offset to convert it, and its unit to the result."
        if config.yes:
            fix = "Labels cannot be converted, so ask the analyst which column is meant."
        elif unit_key(variable.unit) == unit_key(YES_NO):
            fix = "List its labels under yes and no, and leave out its unit."
        raise InputError(
            f"The study wants {quoted(name)} in {quoted(variable.unit)}, and the site file gives "
            f"it in {quoted(config.unit)}. {fix}"
        )
    meanings = _USUAL_MEANINGS
    if layout.data.missing or config.missing or config.counts_as or config.yes:
        meanings = dict.fromkeys(_missing(layout, config.missing), math.nan)
        meanings |= {label_key(text): number for text, number in config.numbers.items()}
    return Measure(
        name,
        config.column or name,
        variable,
        config.factor,
        config.offset,
        meanings,
        closed=bool(config.yes),
        unit=config.unit,
        decimal=config.decimal,
        below_limit=config.below_limit or layout.data.below_limit,
        above_limit=config.above_limit or layout.data.above_limit,
        asked_unit=variable.unit,
    )


def grouping_of(name: str, levels: tuple[str, ...], layout: Layout) -> Grouping:
    """Raises unless the site offers this column as groups, with these levels."""
    config = layout.group(name)
    if config is None:
        raise _not_offered(name, "groups", layout.groups)
    for level in levels:
        if not config.accepts_level(level):
            raise InputError(
                f"The site file does not list {quoted(level)} under the levels of {quoted(name)}."
            )
    labels = {label_key(own): label for label, owns in config.labels.items() for own in owns}
    return Grouping(config.column or name, levels, _missing(layout, config.missing), labels)


def _missing(layout: Layout, own: Sequence[str]) -> frozenset[str]:
    return USUAL_MISSING.union(map(label_key, (*layout.data.missing, *own)))


def _not_offered(name: str, table: str, offered: Mapping[str, object]) -> InputError:
    hint = suggestion(name, offered) or " Add it there to offer it."
    return InputError(f"The site file does not list {quoted(name)} under [{table}].{hint}")
