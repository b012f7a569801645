"""A study in the site's terms: which columns to read, and which rows go where."""

import math
from dataclasses import dataclass

from dphot.errors import InputError
from dphot.study import limits
from dphot.study.columns import Inclusion, Stratifier, Variable
from dphot.study.definition import Study
from dphot.text import quoted
from party.data.cells import column_key
from party.data.columns import Wanted
from party.data.config import DataConfig, Layout
from party.data.mapping import Grouping, Measure, grouping_of, measure_of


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

    A row that is used goes in a *cell*, whose number is twice its stratum's plus its group's.
    """

    study: Study
    data: DataConfig
    grouping: Grouping
    measures: tuple[Measure, ...]
    rules: tuple[Rule, ...]

    @classmethod
    def of(cls, study: Study, layout: Layout) -> "Extraction":
        """Raises if the site does not offer what the study asks for."""
        measures = tuple(
            # Ranks need no bounds, and are the same in any unit.
            measure_of(name, Variable() if study.method == "ranks" else variable, layout)
            for name, variable in study.variables.items()
        )
        grouping = grouping_of(study.groups.column, study.groups.levels, layout)
        rules = (
            *(_rule("include", name, entry, layout) for name, entry in study.include.items()),
            *(_rule("strata", name, entry, layout) for name, entry in study.strata.items()),
        )
        extraction = cls(study, layout.data, grouping, measures, rules)
        tested = {column_key(measure.column): measure.name for measure in measures}
        for measure in extraction.numbers[study.d :]:
            if name := tested.get(column_key(measure.column)):
                raise InputError(
                    f"The study chooses rows by {quoted(measure.name)} and tests {quoted(name)}, "
                    f"and both are the column {quoted(measure.column)} here. A changed value "
                    "could then move its patient, at twice the ε, so a node refuses the study."
                )
        return extraction

    @property
    def ranked(self) -> bool:
        return self.study.method == "ranks"

    @property
    def keeps_incomplete(self) -> bool:
        return self.study.incomplete == "keep"

    @property
    def variables(self) -> list[Variable]:
        return [measure.variable for measure in self.measures]

    @property
    def numbers(self) -> list[Measure]:
        """The tested variables, and then those of the rules in their order."""
        return [*self.measures, *(r.source for r in self.rules if isinstance(r.source, Measure))]

    @property
    def wanted(self) -> Wanted:
        labels = [r.source.column for r in self.rules if isinstance(r.source, Grouping)]
        numbers = [measure.column for measure in self.numbers]
        return Wanted.of(self.data, numbers, [self.grouping.column, *labels])

    def check_size(self, rows: int, origin: object) -> None:
        """`rows` are all of the site's. A limit on the rows used would tell their number."""
        if self.ranked and rows > (most := limits.MAX_RANKED // (self.study.d + 2)):
            raise InputError(
                f"{origin}: has over {most:,} rows, the most that a site can rank on "
                f"{self.study.d} variable{'s' * (self.study.d != 1)}, whichever rows a study uses. "
                'Offer fewer rows, or ask for fewer variables or for method = "contrast".'
            )
        if not self.study.exact_counts and rows > limits.MAX_PATIENTS:
            raise InputError(
                f"{origin}: has over {limits.MAX_PATIENTS:,} rows, the most that a study with "
                "private counts can read, whichever rows it uses. Offer fewer rows."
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
