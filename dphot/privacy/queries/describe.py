"""The one sum of `describe`."""

from collections.abc import Sequence
from fractions import Fraction

from dphot.numeric import Integers
from dphot.privacy.descriptives import Descriptives
from dphot.privacy.queries.query import Block, ForbiddenQueryError, Kind, Neighbours, Query
from dphot.privacy.summary import SCALE
from dphot.study.definition import Study

STEPS = SCALE**2
"""Entries are in steps of 1/STEPS, so that no square is rounded."""


class Describe(Kind[Descriptives]):
    """A block for each group: 2n, and then every variable's 2·present, Σx and 2Σx².

    Values lie in [−1, 1]. A patient's part of each entry lies in [0, 2] or in [−1, 1], and is 0
    where the patient or the value is absent. So a neighbour moves an entry by at most 2. It moves
    one block only, since a patient is in one group: each group gets the whole ε.
    """

    name = "describe"
    neighbours = Neighbours.RECORD
    sensitivity = 2 * STEPS

    def length(self, study: Study) -> int:
        return len(study.levels) * (1 + 3 * study.d)

    def term(self, study: Study, query: Query, summary: Descriptives) -> Integers:
        counts = 2 * STEPS * summary.n, 2 * STEPS * summary.present
        return Descriptives(*counts, SCALE * summary.sums, 2 * summary.squares).to_vector()

    def admit(self, study: Study, earlier: Sequence[Query], query: Query) -> None:
        if query != Query(self.name, query.epsilon):
            raise ForbiddenQueryError("A description takes no weights or parameters.")

    def blocks(self, study: Study) -> Sequence[Block]:
        return [Block(1 + 3 * study.d, Fraction(self.sensitivity))] * len(study.levels)
