"""An in-memory federation that keeps what the aggregator saw."""

from dphot.methods import contrast
from dphot.methods.federation import MemoryFederation
from dphot.privacy.noise.randomness import seeded_randomness


class RecordingFederation(MemoryFederation):
    def __init__(self, study, summaries, randomness):
        super().__init__(study, summaries, randomness)
        self.totals = []
        self.rounds = 0

    def ask(self, *batch):
        self.rounds += 1
        return super().ask(*batch)

    def total(self, query):
        self.totals.append(super().total(query))
        return self.totals[-1]


def run_contrast(study, summaries, seed=0):
    """The release, and the federation with its queries and totals."""
    sites = {f"site {number}": summary for number, summary in enumerate(summaries)}
    randomness = seeded_randomness(seed)
    federation = RecordingFederation(study, sites, randomness)
    return contrast.release(study, federation, randomness), federation
