"""The running account of a site's rows, which a file or a database fills in."""

from collections import Counter

import numpy as np

from dphot.privacy.summary import Summary
from dphot.text import label_key
from party.data.cautions import Extent, label_cautions, variable_cautions
from party.data.contribution import Contribution
from party.data.extraction import Extraction, Side

_MOST_COUNTED = 1000
_MOST_SHOWN = 50


class Tally:
    """Sums and counts so far. Its size does not depend on the number of rows."""

    def __init__(self, extraction: Extraction) -> None:
        d = len(extraction.measures)
        self.extraction = extraction
        self.summary = Summary.empty(d)
        self.unselected = 0
        self.missing = np.zeros(d, np.int64)
        self.clipped = np.zeros(d, np.int64)
        self.extents = [Extent()] * d
        self.warnings: list[str] = []
        self._sides: Counter[Side] = Counter()
        self._others: Counter[str] = Counter()
        self._spellings: dict[str, str] = {}

    def count_label(self, side: Side, label: str, rows: int) -> None:
        self._sides[side] += rows
        if side == Side.OTHER:
            key = label_key(label)
            if key in self._others or len(self._others) < _MOST_COUNTED:
                self._others[key] += rows
                self._spellings[key] = min(label, self._spellings.get(key, label))

    def contribution(self) -> Contribution:
        names = [measure.name for measure in self.extraction.measures]
        clipped, used = self.clipped.tolist(), sum(self.summary.n)
        warnings = list(dict.fromkeys(self.warnings))
        for measure, extent, count in zip(
            self.extraction.measures, self.extents, clipped, strict=True
        ):
            warnings += variable_cautions(measure, extent, count, used)
        sizes = self._sides[Side.FIRST], self._sides[Side.SECOND]
        labels = {
            level: n for level, n in zip(self.extraction.grouping.levels, sizes, strict=True) if n
        }
        commonest = sorted(self._others, key=lambda key: (-self._others[key], key))[:_MOST_SHOWN]
        others = {self._spellings[key]: self._others[key] for key in commonest}
        unlabelled = self._sides[Side.UNLABELLED]
        warnings += label_cautions(
            self.extraction.grouping, others, unlabelled, self._sides.total()
        )
        return Contribution(
            summary=self.summary,
            unselected=self.unselected,
            unlabelled=unlabelled,
            other_level=self._sides[Side.OTHER],
            incomplete=sum(sizes) - used,
            missing=dict(zip(names, self.missing.tolist(), strict=True)),
            clipped=dict(zip(names, clipped, strict=True)),
            label_rows=labels | others,
            warnings=tuple(warnings),
        )
