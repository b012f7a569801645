"""A plan as its caller gets it."""

import json
from dataclasses import asdict, dataclass
from typing import Any

from dphot.planning.outcome import Forecast, Forecasts
from dphot.planning.precision_text import precision_as_text
from dphot.planning.text import as_text
from dphot.version import __version__


@dataclass(frozen=True, repr=False, kw_only=True)
class Plan(Forecasts):
    """Forecasts by method, and advice in sentences.

    A test's `methods` has the study's own method and "no privacy". With exact counts it has "paper"
    and "contrast". With private counts, every method in it has private counts, and `sites` is how
    many were simulated. `pilot_rows` is each group's usable rows in a pilot table.

    A description has no power. Its `solve` is "precision", `methods` is empty, and `groups` has
    the expected half-widths of each level's intervals.
    """

    def __repr__(self) -> str:
        return precision_as_text(self) if self.definition.describes else as_text(self)

    def to_dict(self) -> dict[str, Any]:
        """The plan as plain values, as `--json` prints it."""
        groups = {level: asdict(group) for level, group in self.groups.items()}
        return {
            "format": 1,
            "study": self.definition.name,
            "solve": self.solve,
            "target_power": self.target_power,
            "alpha": float(self.definition.alpha),
            "exact_counts": self.definition.exact_counts,
            "sites": self.sites,
            "pilot_rows": self.pilot_rows and list(self.pilot_rows),
            "methods": {name: _plain(forecast) for name, forecast in self.methods.items()},
            **({"groups": groups} if groups else {}),
            "advice": list(self.advice),
            "version": __version__,
            "definition": json.loads(self.definition.to_json()),
        }


def _plain(forecast: Forecast) -> dict[str, Any]:
    """As in a result, `comparisons` stands in place of the fields that it holds."""
    plain: dict[str, Any] = asdict(forecast)
    plain["n"] = list(forecast.n)
    pairs = [pair | {"levels": list(pair["levels"])} for pair in plain.pop("comparisons")]
    if not pairs:
        return plain
    return {key: plain[key] for key in plain if key not in pairs[0]} | {"comparisons": pairs}
