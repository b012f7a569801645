"""Summaries of rows drawn with replacement, at a cost that does not grow with their number."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from dphot.numeric import Floats, Integers
from dphot.privacy.site_summary import (
    SiteSummary,
    summarise_rows,
    summary_of_ranks,
    summary_of_sums,
    whole_rows,
)
from dphot.privacy.strata.ranks import RankSums
from dphot.privacy.summary import GroupSummary
from dphot.study.definition import Study

_whole = np.frompyfunc(round, 1, 1)


class Pools:
    """The rows that each level of one stratum is drawn from, in the variables' units.

    Each row must be one that the study can use: NaN stands only where it keeps incomplete rows.
    A level's rows are equally likely, unless `chances` has an array for each level.
    """

    def __init__(self, study: Study, *groups: Floats, chances: Sequence[Floats] = ()) -> None:
        self._study = study
        self._groups = groups
        self._chances = chances

    def draw(self, n: Sequence[int], rng: np.random.Generator) -> SiteSummary:
        """The summary that a site would make of so many patients of each level."""
        if self._chances:
            weighted = zip(n, self._chances, strict=True)
            return self.counted(*(rng.multinomial(*pair) for pair in weighted))
        sized = list(zip(self._groups, n, strict=True))
        if sum(n) > sum(map(len, self._groups)):
            return self.counted(*(_counts(len(rows), size, rng) for rows, size in sized))
        drawn = [rows[rng.integers(max(len(rows), 1), size=size)] for rows, size in sized]
        return summarise_rows(self._study, [drawn])

    def counted(self, *counts: Integers) -> SiteSummary:
        """The summary when each row stands so many times. Sums past 2⁵³ are rounded."""
        study = self._study
        if study.ranks_rows:
            pairs = zip(self._places, counts[:-1], strict=True)
            return summary_of_ranks(study, [self._rank_sums(*pair, counts[-1]) for pair in pairs])
        sums = [_sums(*pair) for pair in zip(self._whole_rows, counts, strict=True)]
        if study.keeps_incomplete:
            present = np.array(list(map(np.matmul, counts, self._present)), np.int64)
        else:
            present = np.full((study.d, len(sums)), [group.n for group in sums]).T
        return summary_of_sums(study, sums, present)

    @cached_property
    def _whole_rows(self) -> list[Floats]:
        return [whole_rows(self._study, rows) for rows in self._groups]

    @cached_property
    def _present(self) -> list[Floats]:
        return [(~np.isnan(rows)).astype(np.float64) for rows in self._groups]

    @cached_property
    def _places(self) -> list[Integers]:
        return [_places(np.concatenate([rows, self._groups[-1]])) for rows in self._groups[:-1]]

    def _rank_sums(self, places: Integers, first: Integers, second: Integers) -> RankSums:
        split, width = len(first), int(places.max(initial=0)) + 1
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
        if self._study.keeps_incomplete:
            products = np.diag(products.diagonal())
        return RankSums(
            n=(int(first.sum()), int(second.sum())),
            present=np.array([a.sum(axis=1), b.sum(axis=1)], np.int64),
            signs=np.vecdot(a, r).astype(np.int64),
            ties=np.vecdot(a, b).astype(np.int64),
            products=_whole((products + products.T) / 2),
        )


def _places(rows: Floats) -> Integers:
    """For each variable and row, the place of its value among the distinct ones, from 1.

    A missing value has place 0.
    """
    places = np.array([np.unique(column, return_inverse=True)[1] + 1 for column in rows.T])
    return np.where(np.isnan(rows.T), 0, places)


def _counts(rows: int, n: int, rng: np.random.Generator) -> Integers:
    return rng.multinomial(n, np.full(rows, 1 / rows)) if n else np.zeros(rows, np.int64)


def _sums(rows: Floats, counts: Integers) -> GroupSummary:
    sums, products = counts @ rows, (rows.T * counts) @ rows
    return GroupSummary(int(counts.sum()), sums.astype(np.int64), products.astype(np.int64))
