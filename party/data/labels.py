"""What the labels in one column stand for, and the rows of each."""

import math
import unicodedata
from collections import Counter
from collections.abc import Sequence

from dphot.text import label_key
from party.data.cautions import label_cautions
from party.data.mapping import OTHER, UNLABELLED, Grouping, Measure

_MOST_COUNTED = 1000
_MOST_SHOWN = 50


def answer(measure: Measure, names: Sequence[str]) -> float | None:
    """1, 0 or NaN for a yes/no variable's cell that goes by these names, and None if unlisted.

    As with groups, a listed label comes before a missing mark.
    """
    listed = [measure.meanings[key] for key in map(label_key, names) if key in measure.meanings]
    return min(listed, key=math.isnan, default=None)


class LabelCount:
    """Its size does not depend on the number of rows, nor of different labels."""

    def __init__(self, grouping: Grouping) -> None:
        self.grouping = grouping
        self.by_level: Counter[int] = Counter()
        self._others: Counter[str] = Counter()
        self._spellings: dict[str, str] = {}

    def add(self, names: Sequence[str], rows: int) -> int:
        """Count the rows of a cell that goes by these names. Returns the index of its level."""
        level, label = self.grouping.classify(names)
        self.by_level[level] += rows
        if level == OTHER:
            key, label = label_key(label), unicodedata.normalize("NFC", label)
            if key in self._others or len(self._others) < _MOST_COUNTED:
                self._others[key] += rows
                self._spellings[key] = min(label, self._spellings.get(key, label))
        return level

    def others(self) -> dict[str, int]:
        """The commonest labels that are not among the levels."""
        commonest = sorted(self._others, key=lambda key: (-self._others[key], key))[:_MOST_SHOWN]
        return {self._spellings[key]: self._others[key] for key in commonest}

    def rows(self) -> dict[str, int]:
        """The levels that occur, and then `others`."""
        levels = enumerate(self.grouping.levels)
        return {level: n for index, level in levels if (n := self.by_level[index])} | self.others()

    def cautions(self) -> list[str]:
        counts = self.by_level
        return label_cautions(self.grouping, self.others(), counts[UNLABELLED], counts.total())
