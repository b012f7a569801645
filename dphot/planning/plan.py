"""A plan as its caller gets it."""

import json
from dataclasses import asdict, dataclass
from typing import Any

from dphot.planning.outcome import Forecasts
from dphot.planning.text import as_text
from dphot.version import __version__


@dataclass(frozen=True, repr=False, kw_only=True)
class Plan(Forecasts):
    """Forecasts for "paper", "contrast" and "no privacy", and advice in sentences."""

    def __repr__(self) -> str:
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
