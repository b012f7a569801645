"""What a plan answers."""

from collections.abc import Mapping
from dataclasses import dataclass

from dphot.planning.question import Solve
from dphot.study.definition import Study

NO_PRIVACY = "no privacy"


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """One method's answer: a study of these sizes, ε and differences has this power.

    Where `reached` is false, no value that was searched has the target power, and the forecast
    is for the greatest. `half_width` is each interval's expected half-width. `power_error` is a
    Monte Carlo standard error, as is `relative_error`, a fraction of the quantity solved for.
    Without privacy, power is exact: `runs` is 0 and `epsilon` is None.

    A forecast for ranks has `theta`, the true θ = P(X > Y) − P(X < Y), and its `half_width` is
    on θ too. Otherwise `theta` is None, and `half_width` is in the variables' units.
    """

    reached: bool
    n: tuple[int, int]
    epsilon: float | None
    difference: Mapping[str, float]
    power: float
    power_error: float
    relative_error: float | None
    half_width: Mapping[str, float]
    runs: int
    theta: Mapping[str, float] | None = None


@dataclass(frozen=True, repr=False, kw_only=True)
class Forecasts:
    """The fields of a `Plan`."""

    definition: Study
    solve: Solve
    target_power: float | None
    methods: Mapping[str, Forecast]
    advice: tuple[str, ...]
    sites: int | None = None
    pilot_rows: tuple[int, int] | None = None
