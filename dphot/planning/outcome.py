"""What a plan answers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from dphot.planning.question import Solve
from dphot.study.definition import Study

NO_PRIVACY = "no privacy"


@dataclass(frozen=True, kw_only=True)
class ComparisonForecast:
    """One level against the last, with the fields that a `Forecast` has for two groups."""

    levels: tuple[str, ...]
    difference: Mapping[str, float]
    half_width: Mapping[str, float]
    theta: Mapping[str, float] | None = None


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """One method's answer: a study of these sizes, ε and differences has this power.

    Where `reached` is false, no value that was searched has the target power, and the forecast
    is for the greatest. `half_width` is each interval's expected half-width. `power_error` is a
    Monte Carlo standard error, as is `relative_error`, a fraction of the quantity solved for.
    Without privacy, power is exact: `runs` is 0 and `epsilon` is None.

    A forecast for ranks has `theta`, the true θ = P(X > Y) − P(X < Y), and its `half_width` is
    on θ too. Otherwise `theta` is None, and `half_width` is in the variables' units.

    With three or more groups, those three fields are empty, and `comparisons` has them for each
    level against the last. With one sample, the difference is from the reference.
    """

    reached: bool
    n: tuple[int, ...]
    epsilon: float | None
    difference: Mapping[str, float]
    power: float
    power_error: float
    relative_error: float | None
    half_width: Mapping[str, float]
    runs: int
    theta: Mapping[str, float] | None = None
    comparisons: tuple[ComparisonForecast, ...] = ()


@dataclass(frozen=True, kw_only=True)
class VariableForecast:
    """The expected half-widths of a described variable's intervals, in its own unit.

    `lost` is the share of runs in which the mean's interval was the whole of the bounds.
    `mean_without_privacy` is the half-width of a t interval, or None with under two values.
    """

    present: float
    mean: float
    sd: float
    mean_without_privacy: float | None
    lost: float


@dataclass(frozen=True, kw_only=True)
class GroupForecast:
    """A described group of `n` patients. `half_width` is that of its count's interval."""

    n: int
    half_width: float
    variables: Mapping[str, VariableForecast]
    runs: int


@dataclass(frozen=True, repr=False, kw_only=True)
class Forecasts:
    """The fields of a `Plan`."""

    definition: Study
    solve: Solve | Literal["precision"]
    target_power: float | None
    methods: Mapping[str, Forecast]
    advice: tuple[str, ...]
    sites: int | None = None
    pilot_rows: tuple[int, ...] | None = None
    groups: Mapping[str, GroupForecast] = field(default_factory=dict)
