"""The running account of a site's rows, which a file or a database fills in."""

from collections.abc import Mapping

import numpy as np

from dphot.privacy.site_summary import SiteSummary
from dphot.privacy.strata.means import means_summary
from dphot.privacy.strata.ranks import RankSums, ranks_summary
from dphot.privacy.strata.summary import StrataSummary
from dphot.privacy.summary import GroupSummary, Summary
from party.data.cautions import Extent, variable_cautions
from party.data.contribution import Contribution
from party.data.extraction import Extraction
from party.data.labels import LabelCount
from party.data.mapping import OTHER, UNLABELLED, Grouping


class Tally:
    """Sums and counts so far. Its size does not depend on the number of rows."""

    def __init__(self, extraction: Extraction) -> None:
        d, rules = len(extraction.measures), extraction.rules
        self.extraction = extraction
        self.unselected = 0
        self.groups = LabelCount(extraction.grouping)
        self.rule_labels = {
            rule.key: LabelCount(rule.source) for rule in rules if isinstance(rule.source, Grouping)
        }
        self.excluded = {rule.key: 0 for rule in rules}
        self.missing = np.zeros(d, np.int64)
        self.clipped = np.zeros(d, np.int64)
        self.extents = [Extent()] * len(extraction.numbers)
        self.warnings: list[str] = []
        self._pooled = Summary.empty(d)
        self._stratified = StrataSummary.empty(d)
        self._sizes: dict[int, tuple[int, int]] = {}
        self._present = np.zeros((2, d), np.int64)

    def add_cells(self, cells: Mapping[int, GroupSummary]) -> None:
        """The finished sums of every cell that has a row."""
        empty = GroupSummary.empty(len(self.missing))
        for stratum in {cell // 2 for cell in cells}:
            sums = Summary(cells.get(2 * stratum, empty), cells.get(2 * stratum + 1, empty))
            self._sizes[stratum] = sums.n
            self._present += np.array(sums.n)[:, None]
            self._pooled += sums
            if not self.extraction.study.exact_counts:
                self._stratified += means_summary(sums)

    def add_ranks(self, stratum: int, sums: RankSums) -> None:
        """The finished sums of one stratum that has a row."""
        self._sizes[stratum] = sums.n
        self._present += sums.present
        self._stratified += ranks_summary(sums)

    def contribution(self) -> Contribution:
        exact = self.extraction.study.exact_counts
        summary: SiteSummary = self._pooled if exact else self._stratified
        names = [measure.name for measure in self.extraction.measures]
        counts, used = self.groups.by_level, sum(summary.n)
        return Contribution(
            summary=summary,
            unselected=self.unselected,
            unlabelled=counts[UNLABELLED],
            other_level=counts[OTHER],
            excluded=self.excluded,
            incomplete=counts[0] + counts[1] - sum(self.excluded.values()) - used,
            strata=dict(sorted(self._sizes.items())),
            present={
                name: (a, b) for name, a, b in zip(names, *self._present.tolist(), strict=True)
            },
            means=self._means(),
            missing=dict(zip(names, self.missing.tolist(), strict=True)),
            clipped=dict(zip(names, self.clipped.tolist(), strict=True)),
            label_rows=self.groups.rows(),
            rule_labels={key: count.rows() for key, count in self.rule_labels.items()},
            warnings=self._cautions(used),
        )

    def _means(self) -> dict[str, tuple[float | None, float | None]]:
        def mean(group: GroupSummary, index: int) -> float | None:
            bounds = self.extraction.measures[index].variable
            if not group.n:
                return None
            return bounds.middle + bounds.half_range * float(group.mean()[index])

        return {
            measure.name: (mean(self._pooled.first, index), mean(self._pooled.second, index))
            for index, measure in enumerate(self.extraction.measures)
        }

    def _cautions(self, used: int) -> tuple[str, ...]:
        found = list(self.warnings)
        for index, measure in enumerate(self.extraction.numbers):
            clipped = int(self.clipped[index]) if index < len(self.clipped) else 0
            found += variable_cautions(measure, self.extents[index], clipped, used)
        for count in (self.groups, *self.rule_labels.values()):
            found += count.cautions()
        return tuple(dict.fromkeys(found))
