"""What a site's rows give to one study. All of it stays at the site."""

from collections.abc import Mapping
from dataclasses import dataclass

from dphot.privacy.site_summary import SiteSummary


@dataclass(frozen=True, eq=False, repr=False)
class Contribution:
    """A summary, and the account of every row. Its repr shows nothing, since it is secret.

    A row is counted once, under the first of these that applies: `unselected` (by `where`),
    `unlabelled`, `other_level`, `excluded`, `incomplete`, or used in the summary.
    """

    summary: SiteSummary
    n: tuple[int, ...]
    """The used rows of each level. A study without groups has one level."""
    unselected: int
    unlabelled: int
    other_level: int
    excluded: Mapping[str, int]
    """For each rule, such as "include.age", the rows that it is the first to leave out."""
    incomplete: int
    strata: Mapping[int, tuple[int, ...]]
    """Each level's size in each stratum that has a patient, by the stratum's number."""
    present: Mapping[str, tuple[int, ...]]
    """For each variable, each level's number of used values."""
    means: Mapping[str, tuple[float | None, ...]]
    """Each level's mean of the clipped values. One with no value has none, and nor has `ranks`."""
    missing: Mapping[str, int]
    """For each variable, the rows of the study's levels that pass the rules and lack it."""
    clipped: Mapping[str, int]
    """For each variable, the used values that lay outside its bounds."""
    label_rows: Mapping[str, int]
    """Rows by the federation's label: the study's levels that occur, then the commonest others.

    It is empty without groups.
    """
    rule_labels: Mapping[str, Mapping[str, int]]
    """The same for each rule that lists levels."""
    warnings: tuple[str, ...]
    skipped: tuple[str, ...] = ()
    """What a file holds around its table, such as a row of units. It is in no count of rows."""

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(self.label_rows)

    @property
    def rows(self) -> int:
        left_out = self.unselected + self.unlabelled + self.other_level + self.incomplete
        return sum(self.n) + left_out + sum(self.excluded.values())
