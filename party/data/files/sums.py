"""From the used rows of each batch to each stratum's sums."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from dphot.numeric import Floats
from dphot.privacy.strata.ranking import rank_sums
from dphot.privacy.summary import GroupSummary, quantize
from party.data.files.rows import Indices
from party.data.tally import Tally


class RunningSums:
    """Sums of clipped values, for which no row need be kept."""

    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._cells: dict[int, GroupSummary] = {}

    def add(self, values: Floats, cells: Indices) -> None:
        extraction = self._tally.extraction
        for index, (measure, column) in enumerate(zip(extraction.measures, values, strict=True)):
            if measure.converts:
                column[:] = measure.convert(column)
            outside = (column < measure.variable.min) | (column > measure.variable.max)
            self._tally.clipped[index] += np.count_nonzero(outside)
        steps = quantize(values.T, extraction.variables)
        for cell, rows in _runs(cells):
            sums = GroupSummary.of(steps[rows])
            self._cells[cell] = self._cells[cell] + sums if cell in self._cells else sums

    def finish(self) -> None:
        self._tally.add_cells(self._cells)


class HeldRows:
    """The used values, since no rank is known before the last row."""

    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._strata: defaultdict[int, list[tuple[Floats, Indices]]] = defaultdict(list)

    def add(self, values: Floats, cells: Indices) -> None:
        for measure, column in zip(self._tally.extraction.measures, values, strict=True):
            # Only the order counts, and converting could round two values to one.
            if measure.factor < 0:
                column *= -1
        for stratum, rows in _runs(cells // 2):
            self._strata[stratum].append((values[:, rows], cells[rows]))

    def finish(self) -> None:
        d, keep = self._tally.extraction.study.d, self._tally.extraction.keeps_incomplete
        while self._strata:
            stratum, pieces = self._strata.popitem()
            in_first = np.concatenate([cells for _, cells in pieces]) == 2 * stratum
            columns = (np.concatenate([values[j] for values, _ in pieces]) for j in range(d))
            self._tally.add_ranks(stratum, rank_sums(columns, in_first, d, keep=keep))


def _runs(ordered: Indices) -> Iterator[tuple[int, slice]]:
    """Each number that occurs, and where it stands."""
    if len(ordered):
        changes = np.flatnonzero(ordered[1:] != ordered[:-1]) + 1
        for start, end in pairwise([0, *changes.tolist(), len(ordered)]):
            yield int(ordered[start]), slice(start, end)
