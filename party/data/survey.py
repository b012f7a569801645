"""What some offered columns hold in all of a site's rows, which a file or a database fills in."""

from collections.abc import Sequence

from party.data.codes import Extent
from party.data.columns import Wanted
from party.data.config import DataConfig
from party.data.labels import LabelCount
from party.data.mapping import Grouping, Measure


class Survey:
    def __init__(self, measures: Sequence[Measure], groupings: Sequence[Grouping]) -> None:
        self.measures = measures
        self.rows = 0
        self.unselected = 0
        self.present = [0] * len(measures)
        self.extents = [Extent()] * len(measures)
        self.labels = [LabelCount(grouping) for grouping in groupings]
        self.warnings: list[str] = []
        self.skipped: list[str] = []

    def wanted(self, data: DataConfig) -> Wanted:
        labels = [count.grouping.column for count in self.labels]
        return Wanted.measuring(data, self.measures, labels)
