"""The sums that carry no noise. Each can only open a study, and is asked once."""

import math
from collections.abc import Sequence

import numpy as np

from dphot.numeric import Integers
from dphot.privacy.queries.query import ForbiddenQueryError, Kind, Neighbours, Query
from dphot.privacy.queries.weighted import balanced_weights
from dphot.privacy.summary import Summary
from dphot.study.definition import Study


class _Exact(Kind[Summary]):
    sensitivity = 0

    def admit(self, study: Study, earlier: Sequence[Query], query: Query) -> None:
        if earlier or query != Query(self.name):
            raise ForbiddenQueryError("An exact sum comes first, and takes no settings.")


class Totals(_Exact):
    """Each group's count, Σx and Σxxᵀ. Nothing protects them: whoever gets them adds the noise."""

    name = "totals"
    neighbours = Neighbours.NONE

    def length(self, study: Study) -> int:
        return Summary.vector_length(study.d)

    def term(self, study: Study, query: Query, summary: Summary) -> Integers:
        return summary.to_vector()


class Counts(_Exact):
    """n₁ and n₂, and within sites also W = min(n₁, n₂) and C = Σc², rounded up.

    Values are clipped and never dropped, so no change of a value moves any of them.
    """

    name = "counts"
    neighbours = Neighbours.VALUES

    def length(self, study: Study) -> int:
        return 4 if study.design == "within-site" else 2

    def term(self, study: Study, query: Query, summary: Summary) -> Integers:
        (c1, c2), (n1, n2) = balanced_weights(summary.n), summary.n
        squares = math.ceil(c1**2 * n1 + c2**2 * n2)
        return np.array([n1, n2, min(n1, n2), squares][: self.length(study)])
