"""A study in the site's terms: which columns to read, and which rows go where."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from dphot.errors import InputError
from dphot.study import limits
from dphot.study.columns import Inclusion, Stratifier, Variable
from dphot.study.definition import Study
from dphot.text import name_key, quoted, unit_key
from party.data.cells import column_key
from party.data.columns import Wanted
from party.data.config import Layout
from party.data.mapping import Grouping, Measure, grouping_of, measure_of

_UNBOUNDED = Variable()


@dataclass(frozen=True)
class Rule:
    """An entry of `[include]` or `[strata]`. It puts a row in one of `count` parts, or in none.

    An entry of `[include]` has one part. A row's parts are the digits of its stratum's number.
    """

    key: str
    """Its place in the study file, such as "strata.age"."""
    source: Grouping | Measure
    count: int = 1
    cuts: tuple[float, ...] = ()
    low: float = -math.inf
    high: float = math.inf


@dataclass(frozen=True)
class Extraction:
    """All that a reader needs to know of a study and a layout.

    A row that is used goes in a *cell*, whose number is its stratum's times the number of levels,
    plus its level's.
    """

    study: Study
    layout: Layout
    grouping: Grouping | None
    operands: tuple[Measure, ...]
    """The columns of the tested variables in their order, and then those only subtracted."""
    minus: Mapping[int, int]
    """For each variable that is a difference, the index of the operand to subtract."""
    rules: tuple[Rule, ...]

    @classmethod
    def of(cls, study: Study, layout: Layout) -> "Extraction":
        """Raises if the site does not offer what the study asks for."""
        operands, minus = _operands(study, layout)
        groups = study.groups
        grouping = grouping_of(groups.column, groups.levels, layout) if groups else None
        rules = (
            *(_rule("include", name, entry, layout) for name, entry in study.include.items()),
            *(_rule("strata", name, entry, layout) for name, entry in study.strata.items()),
        )
        extraction = cls(study, layout, grouping, operands, minus, rules)
        if groups and grouping:
            extraction._refuse_if_tested("groups", groups.column, grouping.column)
        for name, rule in zip((*study.include, *study.strata), rules, strict=True):
            extraction._refuse_if_tested("chooses", name, rule.source.column)
        return extraction

    def _refuse_if_tested(self, verb: str, name: str, column: str) -> None:
        key = column_key(column)
        for measure in self.operands:
            if column_key(measure.column) == key:
                raise InputError(
                    f"The study {verb} rows by {quoted(name)} and tests {quoted(measure.name)}, "
                    f"and both are the column {quoted(column)} here. A changed value "
                    "could then move its patient, at twice the ε, so a node refuses the study."
                )

    @property
    def measures(self) -> tuple[Measure, ...]:
        """Each tested variable's own column, before anything is subtracted."""
        return self.operands[: self.study.d]

    @cached_property
    def bounds(self) -> list[Variable]:
        """What each tested value is clipped to. For a difference these are not its operands'."""
        return [_bounds(self.study, variable) for variable in self.study.variables.values()]

    @property
    def numbers(self) -> list[Measure]:
        """The operands, and then the measurements of the rules in their order."""
        return [*self.operands, *(r.source for r in self.rules if isinstance(r.source, Measure))]

    @property
    def wanted(self) -> Wanted:
        sources = (self.grouping, *(rule.source for rule in self.rules))
        labels = [source.column for source in sources if isinstance(source, Grouping)]
        offered = Wanted(tuple(self.layout.variable_columns), tuple(self.layout.group_columns))
        return replace(Wanted.measuring(self.layout.data, self.numbers, labels), offered=offered)

    def check_size(self, rows: int, origin: object) -> None:
        """`rows` are all of the site's. A limit on the rows used would tell their number."""
        if self.study.ranks_rows and rows > (most := limits.MAX_RANKED // (self.study.d + 2)):
            raise InputError(
                f"{origin}: has over {most:,} rows, the most that a site can rank on "
                f"{self.study.d} variable{'s' * (self.study.d != 1)}, whichever rows a study uses. "
                'Offer fewer rows, or ask for fewer variables or for method = "contrast".'
            )
        if not self.study.exact_counts and rows >= limits.MAX_PATIENTS:
            raise InputError(
                f"{origin}: has over {limits.MAX_PATIENTS - 1:,} rows, the most that a study with "
                "private counts can read, whichever rows it uses. Offer fewer rows."
            )


def _bounds(study: Study, variable: Variable) -> Variable:
    return _UNBOUNDED if study.method == "ranks" else variable


def _operands(study: Study, layout: Layout) -> tuple[tuple[Measure, ...], dict[int, int]]:
    operands = []
    for name, variable in study.variables.items():
        measure = measure_of(name, variable if study.needs_unit(name) else _UNBOUNDED, layout)
        # A difference's bounds say nothing of where its operands lie.
        own = _UNBOUNDED if variable.minus else _bounds(study, variable)
        operands.append(measure if measure.variable is own else replace(measure, variable=own))
    paired = any(variable.minus for variable in study.variables.values())
    places = {name_key(name): index for index, name in enumerate(study.variables) if paired}
    minus = {}
    for index, variable in enumerate(study.variables.values()):
        if variable.minus:
            other = replace(measure_of(variable.minus, variable, layout), variable=_UNBOUNDED)
            _check_pair(operands[index], other, layout)
            minus[index] = places.setdefault(name_key(other.name), len(operands))
            if minus[index] == len(operands):
                operands.append(other)
    return tuple(operands), minus


def _check_pair(first: Measure, second: Measure, layout: Layout) -> None:
    asked = f"The study subtracts {quoted(second.name)} from {quoted(first.name)}"
    if column_key(first.column) == column_key(second.column):
        raise InputError(
            f"{asked}, and both are the column {quoted(first.column)} here. Give each its own "
            "column in the site file."
        )
    configs = (layout.variable(measure.name) for measure in (second, first))
    units = [config.unit for config in configs if config and unit_key(config.unit)]
    if len(set(map(unit_key, units))) > 1:
        raise InputError(
            f"{asked}, and the site file gives them in {quoted(units[0])} and {quoted(units[1])}. "
            "Set factor, offset and unit to offer both in one unit."
        )


def _rule(table: str, name: str, entry: Stratifier | Inclusion, layout: Layout) -> Rule:
    source = (
        grouping_of(name, entry.levels, layout)
        if entry.levels
        else measure_of(name, Variable(unit=entry.unit), layout)
    )
    if isinstance(entry, Stratifier):
        return Rule(f"{table}.{name}", source, entry.count, entry.cuts or ())
    return Rule(f"{table}.{name}", source, low=entry.min, high=entry.max)
