"""A query as it travels, and what every kind of query must state about itself."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from fractions import Fraction
from typing import ClassVar, Generic, TypeVar

from dphot.errors import InputError
from dphot.numeric import Integers
from dphot.study.definition import Study

MAX_COEFFICIENT = 2**15
"""The largest entry of a direction."""

Weights = tuple[Fraction, Fraction]
_Summary = TypeVar("_Summary")


@dataclass(frozen=True)
class Query:
    """One sum over all sites. `kind` is the name of a `Kind`, and an exact sum has no ε.

    `weights` are those of a patient in the first and in the second group, where the aggregator
    sets them. `parameters` hold a direction.
    """

    kind: str
    epsilon: Fraction = Fraction(0)
    weights: Weights | None = None
    parameters: tuple[int, ...] = ()


TOTALS = Query("totals")
COUNTS = Query("counts")


class ForbiddenQueryError(InputError):
    """The study does not allow this query, or not after the earlier ones."""


class Neighbours(Enum):
    """The pairs of data sets between which a kind's sensitivity holds."""

    NONE = "none: the sum is exact, and only a site's policy limits it"
    VALUES = "one patient's tested values change"
    RECORD = "one patient's tested values change, or one patient is added or removed"


@dataclass(frozen=True)
class Block:
    """Adjacent entries that share one draw of cube noise, whose scale is `unit`/ε.

    A kind is private if, for every pair of its neighbours, the largest move in each block over
    that block's unit adds up to at most 1. With one block, the unit is the sensitivity.
    """

    length: int
    unit: Fraction


class Kind(ABC, Generic[_Summary]):
    """One kind of sum. Its docstring gives its term, and the argument for its sensitivity."""

    name: ClassVar[str]
    neighbours: ClassVar[Neighbours]
    sensitivity: ClassVar[int]
    """The most that a neighbour can move any entry, in the entry's own integer steps."""

    @abstractmethod
    def length(self, study: Study) -> int:
        """How many integers the vector has."""

    @abstractmethod
    def term(self, study: Study, query: Query, summary: _Summary) -> Integers:
        """One site's part of the sum, before any noise."""

    @abstractmethod
    def admit(self, study: Study, earlier: Sequence[Query], query: Query) -> None:
        """Raise ForbiddenQueryError unless `sensitivity` holds for this query, in this place."""

    def blocks(self, study: Study) -> Sequence[Block]:
        return [Block(self.length(study), Fraction(self.sensitivity))]


def admit_no_direction(query: Query) -> None:
    if query.parameters:
        raise ForbiddenQueryError("This query takes no parameters.")


def admit_direction(study: Study, earlier: Sequence[Query], query: Query) -> None:
    if len(query.parameters) != study.d:
        raise ForbiddenQueryError("A direction needs one entry for each variable.")
    if not 0 < max(map(abs, query.parameters)) <= MAX_COEFFICIENT:
        raise ForbiddenQueryError("The direction is zero, or has an entry that is too large.")
    # Each site rounds its own term. An aggregator that sees exact totals could search for one
    # site's sums through that rounding, if it could vary the direction.
    if any(other.kind == query.kind for other in earlier):
        raise ForbiddenQueryError("The study has had its one direction.")
