"""From the used rows of each batch to each stratum's sums."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from dphot.numeric import Floats
from dphot.privacy.site_summary import whole_rows
from dphot.privacy.strata.ranking import rank_sums
from dphot.privacy.strata.ranks import RankSums
from dphot.privacy.summary import GroupSummary
from party.data.files.rows import Indices
from party.data.tally import CellSums, Tally

# Rounding passes over the values six times, which is quicker while they stay in the cache.
_CACHED_VALUES, _FEWEST_ROWS = 2**16, 2**11


class RunningSums:
    """Sums of clipped values or of signs, for which no row need be kept."""

    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._cells: dict[int, CellSums] = {}
        ends = [(bounds.min, bounds.max) for bounds in tally.extraction.bounds]
        self._low, self._high = np.reshape(ends, (-1, 2, 1)).swapaxes(0, 1)

    def add(self, values: Floats, cells: Indices) -> None:
        step = max(_FEWEST_ROWS, _CACHED_VALUES // max(1, len(values)))
        for start in range(0, len(cells), step):
            self._add_piece(values[:, start : start + step], cells[start : start + step])

    def _add_piece(self, values: Floats, cells: Indices) -> None:
        study = self._tally.extraction.study
        outside = (values < self._low) | (values > self._high)
        self._tally.clipped += np.fromiter(map(np.count_nonzero, outside), np.int64)
        whole = whole_rows(study, values.T)
        for cell, rows in _runs(cells):
            present = np.full(study.d, rows.stop - rows.start, np.int64)
            if study.keeps_incomplete:
                present -= np.count_nonzero(np.isnan(values[:, rows]), axis=1)
            sums = CellSums(GroupSummary.of(whole[rows]), present)
            self._cells[cell] = self._cells[cell] + sums if cell in self._cells else sums

    def finish(self) -> None:
        self._tally.add_cells(self._cells)


class HeldRows:
    """The used values, since no rank is known before the last row."""

    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._study = tally.extraction.study
        self._cells: defaultdict[int, list[Floats]] = defaultdict(list)

    def add(self, values: Floats, cells: Indices) -> None:
        for cell, rows in _runs(cells):
            self._cells[cell].append(values[:, rows])

    def finish(self) -> None:
        levels = len(self._study.levels)
        for stratum in {cell // levels for cell in self._cells}:
            *others, last = (self._cells.pop(levels * stratum + k, []) for k in range(levels))
            self._tally.add_ranks(stratum, [self._ranked(first, last) for first in others])

    def _ranked(self, first: list[Floats], second: list[Floats]) -> RankSums:
        """From each level's pieces, joined one variable at a time to spare memory."""
        d = self._study.d
        sizes = [sum(piece.shape[1] for piece in pieces) for pieces in (first, second)]
        pieces = [np.empty((d, 0)), *first, *second]
        columns = (np.concatenate([piece[j] for piece in pieces]) for j in range(d))
        in_first = np.repeat([True, False], sizes)
        return rank_sums(columns, in_first, d, keep=self._study.keeps_incomplete)


def _runs(ordered: Indices) -> Iterator[tuple[int, slice]]:
    """Each number that occurs, and where it stands."""
    if len(ordered):
        changes = np.flatnonzero(ordered[1:] != ordered[:-1]) + 1
        for start, end in pairwise([0, *changes.tolist(), len(ordered)]):
            yield int(ordered[start]), slice(start, end)
