"""The values that a study releases, apart from how they are shown or stored."""

from collections.abc import Mapping
from dataclasses import dataclass

from dphot.numeric import Floats
from dphot.study.definition import Study


@dataclass(frozen=True)
class Interval:
    """An estimate with its confidence interval, in the variable's own unit.

    In a test it is a difference in means: a group minus the last one, or one sample minus its
    reference. Under `ranks` it is θ = P(X > Y) − P(X < Y), which has no unit.
    """

    estimate: float
    low: float
    high: float


@dataclass(frozen=True)
class Comparison:
    """One group against the last: their two `levels`, and each variable's `difference`."""

    levels: tuple[str, str]
    difference: Mapping[str, Interval]


@dataclass(frozen=True)
class VariableDescription:
    """How many of a group have a variable, and the mean and SD of their clipped values."""

    present: Interval
    mean: Interval
    sd: Interval


@dataclass(frozen=True)
class GroupDescription:
    """How many patients a group has, and each variable among them."""

    n: Interval
    variables: Mapping[str, VariableDescription]


@dataclass(frozen=True)
class Histogram:
    """The bootstrap's statistics, counted in bins."""

    edges: tuple[float, ...]
    counts: tuple[int, ...]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Released:
    """What a `Result` and a `Description` have in common."""

    definition: Study
    sites: tuple[str, ...]
    spent: Mapping[str, float]
    private: bool
    version: str
    federated: bool = False
    local: bool | None = None
    absent: tuple[str, ...] = ()
    date: str | None = None

    @property
    def study(self) -> str:
        return self.definition.name

    @property
    def method(self) -> str:
        return self.definition.method

    @property
    def epsilon(self) -> float:
        return float(self.definition.epsilon)

    @property
    def alpha(self) -> float:
        return float(self.definition.alpha)

    @property
    def exact_counts(self) -> bool:
        return self.definition.exact_counts


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Outcome(Released):
    """The fields of a `Result`, which documents them."""

    n: tuple[int, ...]
    statistic: float
    critical_value: float
    pvalue: float
    reject: bool
    difference: Mapping[str, Interval]
    null_distribution: Histogram
    comparisons: tuple[Comparison, ...] = ()
    means: Floats | None = None
    covariances: Floats | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Described(Released):
    """The fields of a `Description`, which documents them."""

    groups: Mapping[str, GroupDescription]
