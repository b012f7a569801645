"""A method's questions to the sites, and the answers with the law of their noise."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from dphot.methods.federation import Federation
from dphot.numeric import Integers
from dphot.privacy.queries import rules
from dphot.privacy.queries.query import MAX_COEFFICIENT, Query, Weights
from dphot.privacy.summary import SCALE
from dphot.stats import bootstrap
from dphot.stats.contrast.budget import Price, Prices
from dphot.stats.contrast.direction import Direction
from dphot.stats.counts import NoisyCounts, read_counts
from dphot.stats.model import CubeNoise, Noisy
from dphot.study.definition import Study

# In the order in which the rules list a method's kinds.
_SHOWN_AS = {
    "sizes": "group sizes",
    "contrast": "differences",
    "moments": "variances",
    "products": "correlations",
    "spread": "spread",
}


class Asker:
    """Asks for the parts of a release, each with its ε in `budget`.

    A query must depend only on the study and on totals already released, so that a study which
    is run again asks the same ones.
    """

    def __init__(
        self, study: Study, federation: Federation, weights: Weights | None = None
    ) -> None:
        self.budget: dict[str, Fraction] = {}
        self._study, self._federation = study, federation
        self._kinds = dict(zip(_SHOWN_AS, rules.allowed(study), strict=False))
        self._weights = weights
        self._released: list[Integers] = []

    def ask(self, *parts: str, parameters: tuple[int, ...] = ()) -> dict[str, list[Noisy]]:
        """One round, of those parts that have an ε. Each comes back in its blocks of noise."""
        batch = {
            part: Query(self._kinds[part].name, self.budget[part], self._weights, parameters)
            for part in parts
            if part in self.budget
        }
        totals = self._federation.ask(*batch.values())
        self._released += totals
        return {
            part: noisy_blocks(self._study, query, total)
            for (part, query), total in zip(batch.items(), totals, strict=True)
        }

    def ask_sizes(self, share: Fraction) -> list[NoisyCounts]:
        """Those of each comparison."""
        self.budget["sizes"] = share * Fraction(self._study.epsilon)
        return read_counts(self.ask("sizes")["sizes"][0])

    def ask_spread(self, direction: Direction) -> tuple[Direction, Noisy]:
        """The direction in the whole numbers that the sites were sent, and the release along it."""
        whole = np.rint(direction.w * (MAX_COEFFICIENT / np.abs(direction.w).max()))
        (released,) = self.ask("spread", parameters=tuple(map(int, whole)))["spread"]
        return replace(direction, w=whole), released

    @property
    def left(self) -> Fraction:
        return Fraction(self._study.epsilon) - sum(self.budget.values())

    @property
    def spent(self) -> dict[str, Fraction]:
        return {_SHOWN_AS[part]: epsilon for part, epsilon in self.budget.items()}

    def price(self, part: str) -> Price:
        """Of a release whose entries are the variances or covariances themselves."""
        (block,) = self._kinds[part].blocks(self._study)
        return Price(block.length, float(block.unit / SCALE))

    def prices(self) -> Prices:
        return Prices(*map(self.price, ("moments", "products", "spread")))

    def generator(self) -> np.random.Generator:
        return bootstrap.generator_for(*self._released)


def noisy_blocks(study: Study, query: Query, total: Integers, steps: int = SCALE) -> list[Noisy]:
    """A released total in units of so many steps, block by block."""
    blocks, start = [], 0
    for length, scale in rules.noise_scales(study, query):
        noise = CubeNoise(length, float(scale / steps), study.noise_draws)
        blocks.append(Noisy(total[start : start + length] / steps, noise))
        start += length
    return blocks
