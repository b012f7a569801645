"""The running account of a site's rows, which a file or a database fills in."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dphot.numeric import Integers
from dphot.privacy.site_summary import (
    SiteSummary,
    add_summaries,
    empty_summary,
    summary_of_ranks,
    summary_of_sums,
)
from dphot.privacy.strata.ranks import RankSums
from dphot.privacy.summary import SCALE, GroupSummary
from party.data.cautions import variable_cautions
from party.data.codes import Extent
from party.data.contribution import Contribution
from party.data.extraction import Extraction
from party.data.labels import LabelCount
from party.data.mapping import OTHER, UNLABELLED, Grouping


@dataclass(frozen=True, eq=False, repr=False)
class CellSums:
    """The sums of one cell's `whole_rows`, and its number of values of each variable."""

    sums: GroupSummary
    present: Integers

    @classmethod
    def empty(cls, d: int) -> "CellSums":
        return cls(GroupSummary.empty(d), np.zeros(d, np.int64))

    def __add__(self, other: "CellSums") -> "CellSums":
        return CellSums(self.sums + other.sums, self.present + other.present)


class Tally:
    """Sums and counts so far. Its size does not depend on the number of rows."""

    def __init__(self, extraction: Extraction) -> None:
        study, rules = extraction.study, extraction.rules
        self.extraction = extraction
        self.rows = 0
        """The site's own rows, which leaves out the `unselected`."""
        self.unselected = 0
        self.groups = LabelCount(extraction.grouping) if extraction.grouping else None
        self.rule_labels = {
            rule.key: LabelCount(rule.source) for rule in rules if isinstance(rule.source, Grouping)
        }
        self.excluded = {rule.key: 0 for rule in rules}
        self.missing = np.zeros(study.d, np.int64)
        self.clipped = np.zeros(study.d, np.int64)
        self.extents = [Extent()] * len(extraction.numbers)
        self.warnings: list[str] = []
        self.skipped: list[str] = []
        self._summary = empty_summary(study)
        self._sizes: dict[int, tuple[int, ...]] = {}
        self._present = np.zeros((len(study.levels), study.d), np.int64)
        self._sums = np.zeros_like(self._present)

    def add_cells(self, cells: Mapping[int, CellSums]) -> None:
        """The finished sums of every cell that has a row."""
        study = self.extraction.study
        levels, empty = len(study.levels), CellSums.empty(study.d)
        for stratum in {cell // levels for cell in cells}:
            own = [cells.get(levels * stratum + level, empty) for level in range(levels)]
            groups, present = [cell.sums for cell in own], np.array([cell.present for cell in own])
            self._sums += np.array([group.sums for group in groups])
            summary = summary_of_sums(study, groups, present)
            self._add(stratum, [group.n for group in groups], present, summary)

    def add_ranks(self, stratum: int, pairs: Sequence[RankSums]) -> None:
        """The finished sums of one stratum that has a row: each level's against the last."""
        sizes = [*(pair.n[0] for pair in pairs), pairs[0].n[1]]
        present = np.array([*(pair.present[0] for pair in pairs), pairs[0].present[1]])
        self._add(stratum, sizes, present, summary_of_ranks(self.extraction.study, pairs))

    def _add(
        self, stratum: int, sizes: Sequence[int], present: Integers, summary: SiteSummary
    ) -> None:
        self._sizes[stratum] = tuple(sizes)
        self._present += present
        self._summary = add_summaries(self.extraction.study, (self._summary, summary))

    def contribution(self) -> Contribution:
        names = list(self.extraction.study.variables)
        n = tuple(sum(s[level] for s in self._sizes.values()) for level in range(len(self._sums)))
        counts = self.groups.by_level if self.groups else Counter()
        left_out = counts[UNLABELLED] + counts[OTHER] + sum(self.excluded.values())
        return Contribution(
            summary=self._summary,
            n=n,
            unselected=self.unselected,
            unlabelled=counts[UNLABELLED],
            other_level=counts[OTHER],
            excluded=self.excluded,
            incomplete=self.rows - left_out - sum(n),
            strata=dict(sorted(self._sizes.items())),
            present=dict(zip(names, map(tuple, self._present.T.tolist()), strict=True)),
            means=self._means(),
            missing=dict(zip(names, self.missing.tolist(), strict=True)),
            clipped=dict(zip(names, self.clipped.tolist(), strict=True)),
            label_rows=self.groups.rows() if self.groups else {},
            rule_labels={key: count.rows() for key, count in self.rule_labels.items()},
            warnings=self._cautions(sum(n)),
            skipped=tuple(dict.fromkeys(self.skipped)),
        )

    def _means(self) -> dict[str, tuple[float | None, ...]]:
        study = self.extraction.study
        if study.method == "ranks":
            return dict.fromkeys(study.variables, (None,) * len(study.levels))
        ends = [(bounds.min, bounds.max) for bounds in study.variables.values()]
        low, high = np.reshape(ends, (-1, 2)).T
        half = (high - low) / 2
        means = low + half + half * (self._sums / (np.maximum(self._present, 1) * SCALE))
        shown = means.astype(object)
        shown[self._present == 0] = None
        return dict(zip(study.variables, map(tuple, shown.T.tolist()), strict=True))

    def _cautions(self, used: int) -> tuple[str, ...]:
        extraction, found = self.extraction, list(self.warnings)
        numbers, bounds = extraction.numbers, extraction.bounds
        # A description uses rows that lack a value, which would water down the share clipped.
        valued = self._present.sum(axis=0).tolist() if extraction.study.describes else None
        for index, (measure, extent) in enumerate(zip(numbers, self.extents, strict=True)):
            if index >= len(bounds):
                found += variable_cautions(measure, extent, 0, used)
                continue
            clipped, rows = int(self.clipped[index]), valued[index] if valued else used
            if index in extraction.minus:
                # A code stands in an operand, and only the difference is clipped.
                found += variable_cautions(measure, extent, 0, used)
                name = f"{measure.name} − {numbers[extraction.minus[index]].name}"
                measure, extent = replace(measure, name=name, variable=bounds[index]), Extent()
            found += variable_cautions(measure, extent, clipped, rows)
        for count in filter(None, (self.groups, *self.rule_labels.values())):
            found += count.cautions()
        return tuple(dict.fromkeys(found))
