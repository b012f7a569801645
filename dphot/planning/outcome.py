"""What a plan answers."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from dphot.planning.question import Solve
from dphot.study import Study
from dphot.version import __version__

NO_PRIVACY = "no privacy"


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """One method's answer: a study of these sizes, ε and differences has this power.

    Where `reached` is false, no value that was searched has the target power, and the forecast
    is for the greatest. `half_width` is each interval's expected half-width. `power_error` is a
    Monte Carlo standard error, as is `relative_error`, a fraction of the quantity solved for.
    Without privacy, power is exact: `runs` is 0 and `epsilon` is None.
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


@dataclass(frozen=True, repr=False, kw_only=True)
class Plan:
    """Forecasts for "paper", "contrast" and "no privacy", and advice in sentences."""

    definition: Study
    solve: Solve
    target_power: float | None
    methods: Mapping[str, Forecast]
    advice: tuple[str, ...]

    def __repr__(self) -> str:
        from dphot.planning.text import as_text

        return as_text(self)

    def to_dict(self) -> dict[str, Any]:
        """The plan as plain values, as `--json` prints it."""
        return {
            "format": 1,
            "study": self.definition.name,
            "solve": self.solve,
            "target_power": self.target_power,
            "alpha": float(self.definition.alpha),
            "methods": {
                name: asdict(forecast) | {"n": list(forecast.n)}
                for name, forecast in self.methods.items()
            },
            "advice": list(self.advice),
            "version": __version__,
            "definition": json.loads(self.definition.to_json()),
        }
