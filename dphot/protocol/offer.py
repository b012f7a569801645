"""What a site offers to studies. It comes from the site file, and never from the data."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal


@dataclass(frozen=True)
class Terms:
    """A site's policy as the analyst may know it. None is no limit."""

    budget_left: Decimal | None
    max_epsilon: Decimal | None
    min_sites: int
    min_patients: int
    min_colluders: int
    exact_totals: bool
    exact_counts: bool
    subsets: bool
    approval: bool


@dataclass(frozen=True)
class Offer:
    """Columns go by the names that studies use. The source's own names stay at the site."""

    variables: Mapping[str, str]
    """Each one's unit, which may be empty."""
    groups: Mapping[str, tuple[str, ...]]
    """Each one's levels. With none listed, a study may name any."""
    terms: Terms
