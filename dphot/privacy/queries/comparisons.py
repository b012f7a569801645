"""The sums of three or more groups: a sum of two groups for each level against the last.

A patient of the last level is in every comparison, and any other in one. To each comparison a
neighbour is either no change or a neighbour of two groups. So no entry moves further than it does
there, and one draw of cube noise covers all the comparisons.
"""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from dphot.numeric import Integers
from dphot.privacy.queries import stratified
from dphot.privacy.queries.query import Block, Kind, Neighbours, Query
from dphot.privacy.strata.summary import Comparisons
from dphot.study.definition import Study


class _Each(Kind[Comparisons]):
    """The sum `of_pair`, comparison after comparison."""

    neighbours = Neighbours.RECORD
    of_pair: ClassVar[stratified.Stratified]

    def __init_subclass__(cls) -> None:
        cls.name, cls.sensitivity = f"each-{cls.of_pair.name}", cls.of_pair.sensitivity

    def length(self, study: Study) -> int:
        return (len(study.levels) - 1) * self.of_pair.length(study)

    def term(self, study: Study, query: Query, summary: Comparisons) -> Integers:
        return self._rows(study, query, summary).ravel()

    def admit(self, study: Study, earlier: Sequence[Query], query: Query) -> None:
        self.of_pair.admit(study, earlier, query)

    def _rows(self, study: Study, query: Query, summary: Comparisons) -> Integers:
        return np.array([self.of_pair.term(study, query, pair) for pair in summary.pairs])


class EachSizes(_Each):
    of_pair = stratified.Sizes()


class EachMeanDifferences(_Each):
    of_pair = stratified.MeanDifferences()


class EachMeanVariances(_Each):
    of_pair = stratified.MeanVariances()


class EachRankVariances(_Each):
    of_pair = stratified.RankVariances()


class EachRanks(_Each):
    """All the comparisons' terms; then each one's weights and null bound.

    The last group can be the smaller in one comparison and the larger in another. Its patient
    then moves a weight by 1 and a term by nearly 2, so the weights pay for themselves.
    """

    of_pair = stratified.Ranks()

    def term(self, study: Study, query: Query, summary: Comparisons) -> Integers:
        terms, weights = np.split(self._rows(study, query, summary), [study.d], axis=1)
        return np.concatenate([terms.ravel(), weights.ravel()])

    def blocks(self, study: Study) -> Sequence[Block]:
        terms = (len(study.levels) - 1) * study.d
        return stratified.paid_weights(terms, self.length(study) - terms)
