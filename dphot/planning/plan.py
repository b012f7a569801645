"""A plan as its caller gets it."""

import json
from dataclasses import asdict, dataclass
from typing import Any

from dphot.planning.outcome import Forecasts
from dphot.planning.text import as_text
from dphot.version import __version__


@dataclass(frozen=True, repr=False, kw_only=True)
class Plan(Forecasts):
    """Forecasts by method, and advice in sentences.

    `methods` always has the study's own method and "no privacy". With exact counts it has "paper"
    and "contrast". With private counts, every method in it has private counts, and `sites` is how
    many were simulated. `pilot_rows` is each group's usable rows in a pilot table.
    """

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
            "exact_counts": self.definition.exact_counts,
            "sites": self.sites,
            "pilot_rows": self.pilot_rows and list(self.pilot_rows),
            "methods": {
                name: asdict(forecast) | {"n": list(forecast.n)}
                for name, forecast in self.methods.items()
            },
            "advice": list(self.advice),
            "version": __version__,
            "definition": json.loads(self.definition.to_json()),
        }
