"""What a site's rows give to one study. All of it stays at the site."""

from collections.abc import Mapping
from dataclasses import dataclass

from dphot.privacy.summary import Summary


@dataclass(frozen=True, eq=False, repr=False)
class Contribution:
    """A summary, and the account of every row. Its repr shows nothing, since it is secret.

    A row is counted once, under the first of these that applies: `unselected` (by `where`),
    `unlabelled`, `other_level`, `incomplete`, or used in the summary.
    """

    summary: Summary
    unselected: int
    unlabelled: int
    other_level: int
    incomplete: int
    missing: Mapping[str, int]
    """For each variable, the rows of the two groups that lack it."""
    clipped: Mapping[str, int]
    """For each variable, the used values that lay outside its bounds."""
    label_rows: Mapping[str, int]
    """Rows by the federation's label: the study's levels that occur, then the commonest others."""
    warnings: tuple[str, ...]

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(self.label_rows)

    @property
    def rows(self) -> int:
        left_out = self.unselected + self.unlabelled + self.other_level + self.incomplete
        return sum(self.summary.n) + left_out
