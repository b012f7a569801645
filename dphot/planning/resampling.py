"""Summaries of rows drawn with replacement, at a cost that does not grow with their number."""

from functools import cached_property

import numpy as np

from dphot.numeric import Floats, Integers
from dphot.privacy.site_summary import SiteSummary, summarise_rows
from dphot.privacy.strata.means import means_summary
from dphot.privacy.strata.ranks import RankSums, ranks_summary
from dphot.privacy.summary import GroupSummary, Summary, quantize
from dphot.study.definition import Study

_whole = np.frompyfunc(round, 1, 1)


class Pools:
    """The rows that one stratum's two groups are drawn from, in the variables' units.

    Each row must be one that the study can use: NaN stands only where it keeps incomplete rows.
    """

    def __init__(self, study: Study, first: Floats, second: Floats) -> None:
        self._study = study
        self._groups = first, second

    def draw(self, n: tuple[int, int], rng: np.random.Generator) -> SiteSummary:
        """The summary that a site would make of so many patients of each group."""
        sized = list(zip(self._groups, n, strict=True))
        if sum(n) > sum(map(len, self._groups)):
            return self.counted(*(_counts(len(rows), size, rng) for rows, size in sized))
        x, y = (rows[rng.integers(max(len(rows), 1), size=size)] for rows, size in sized)
        return summarise_rows(self._study, [(x, y)])

    def counted(self, first: Integers, second: Integers) -> SiteSummary:
        """The summary when each row stands so many times. Sums past 2⁵³ are rounded."""
        if self._study.method == "ranks":
            return ranks_summary(self._rank_sums(first, second))
        summary = Summary(*map(_sums, self._quantized, (first, second)))
        return summary if self._study.exact_counts else means_summary(summary)

    @cached_property
    def _quantized(self) -> list[Floats]:
        return [quantize(rows, self._study.variables.values()) for rows in self._groups]

    @cached_property
    def _places(self) -> Integers:
        """For each variable and row, the place of its value among the distinct ones, from 1.

        A missing value has place 0.
        """
        columns = np.concatenate(self._groups).T
        places = np.array([np.unique(column, return_inverse=True)[1] + 1 for column in columns])
        return np.where(np.isnan(columns), 0, places)

    def _rank_sums(self, first: Integers, second: Integers) -> RankSums:
        places, split = self._places, len(first)
        width = int(places.max(initial=0)) + 1
        a, b = (
            np.array([np.bincount(row, counts, width) for row in part])
            for part, counts in ((places[:, :split], first), (places[:, split:], second))
        )
        a[:, 0] = b[:, 0] = 0
        tied = a + b
        r = 2 * tied.cumsum(axis=1) - tied - tied.sum(axis=1, keepdims=True)
        r[:, 0] = 0
        ranks = np.take_along_axis(r, places, axis=1)
        products = (ranks * np.concatenate([first, second])) @ ranks.T
        if self._study.incomplete == "keep":
            products = np.diag(products.diagonal())
        return RankSums(
            n=(int(first.sum()), int(second.sum())),
            present=np.array([a.sum(axis=1), b.sum(axis=1)], np.int64),
            signs=np.vecdot(a, r).astype(np.int64),
            ties=np.vecdot(a, b).astype(np.int64),
            products=_whole((products + products.T) / 2),
        )


def _counts(rows: int, n: int, rng: np.random.Generator) -> Integers:
    return rng.multinomial(n, np.full(rows, 1 / rows)) if n else np.zeros(rows, np.int64)


def _sums(rows: Floats, counts: Integers) -> GroupSummary:
    sums, products = counts @ rows, (rows.T * counts) @ rows
    return GroupSummary(int(counts.sum()), sums.astype(np.int64), products.astype(np.int64))
