"""The values that a study releases, apart from how they are shown or stored."""

from collections.abc import Mapping
from dataclasses import dataclass

from dphot.numeric import Floats
from dphot.study.definition import Study


@dataclass(frozen=True)
class Interval:
    """A difference in means, first group minus second, in the variable's own unit.

    Under `ranks` it is θ = P(X > Y) − P(X < Y), which has no unit.
    """

    estimate: float
    low: float
    high: float


@dataclass(frozen=True)
class Histogram:
    """The bootstrap's statistics, counted in bins."""

    edges: tuple[float, ...]
    counts: tuple[int, ...]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Outcome:
    """The fields of a `Result`, which documents them."""

    definition: Study
    sites: tuple[str, ...]
    n: tuple[int, int]
    statistic: float
    critical_value: float
    pvalue: float
    reject: bool
    difference: Mapping[str, Interval]
    spent: Mapping[str, float]
    null_distribution: Histogram
    private: bool
    version: str
    federated: bool = False
    local: bool | None = None
    absent: tuple[str, ...] = ()
    means: Floats | None = None
    covariances: Floats | None = None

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
