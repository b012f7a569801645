"""The `Federation` of real studies: secure sums, and the releases that are already stored."""

from collections.abc import Sequence

import numpy as np

from aggregator.run.rounds import SecureSum
from aggregator.run.store import Store
from dphot.numeric import Integers
from dphot.privacy.answers import add_aggregator_noise, shares_whole_summary
from dphot.privacy.noise.randomness import system_randomness
from dphot.privacy.queries import rules
from dphot.privacy.queries.query import TOTALS, Query
from dphot.privacy.summary import Summary
from dphot.protocol.messages import Proposal


class RemoteFederation:
    """A stored release is replayed, never asked for again."""

    def __init__(self, proposal: Proposal, secure_sum: SecureSum, store: Store) -> None:
        self.sites = proposal.sites
        self._study = proposal.study
        self._secure_sum = secure_sum
        self._store = store
        self._asked: list[Query] = []
        self._summary: Summary | None = None
        self.answered = False
        """Whether the last question has its answer, so that an error can only be the method's."""

    def ask(self, *batch: Query) -> list[Integers]:
        self.answered = False
        totals = self._answer(batch)
        self.answered = True
        return totals

    def _answer(self, batch: tuple[Query, ...]) -> list[Integers]:
        study, store, first = self._study, self._store, len(self._asked)
        for query in batch:
            rules.admit(study, self._asked, query)
            self._asked.append(query)
        if batch == (TOTALS,):
            return self._sums(first, batch)
        if (stored := store.releases(study, first, batch)) is not None:
            return stored
        if shares_whole_summary(study):
            self._summary = self._summary or Summary.from_vector(
                self._sums(0, [TOTALS])[0], study.d
            )
            totals = [rules.evaluate(study, query, self._summary) for query in batch]
        else:
            totals = self._sums(first, batch)
        randomness = system_randomness()
        noisy = [
            add_aggregator_noise(study, query, total, randomness)
            for query, total in zip(batch, totals, strict=True)
        ]
        return store.keep_releases(study, first, batch, noisy)

    def _sums(self, first: int, batch: Sequence[Query]) -> list[Integers]:
        ends = np.cumsum([rules.length(self._study, query) for query in batch])
        return np.split(self._secure_sum.total(first, batch, int(ends[-1])), ends[:-1])
