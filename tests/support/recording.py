"""An in-memory federation that keeps what the aggregator saw."""

from dphot.federation import MemoryFederation
from dphot.methods import contrast
from dphot.noise.source import seeded_source


class RecordingFederation(MemoryFederation):
    def __init__(self, study, summaries, source):
        super().__init__(study, summaries, source)
        self.totals = []

    def total(self, query):
        self.totals.append(super().total(query))
        return self.totals[-1]


def run_contrast(study, summaries, seed=0):
    """The release, and the federation with its queries and totals."""
    sites = {f"site {number}": summary for number, summary in enumerate(summaries)}
    federation = RecordingFederation(study, sites, seeded_source(seed))
    return contrast.release(study, federation), federation
