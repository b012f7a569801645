"""Differentially private Hotelling tests.

The names in `__all__` are the Python API. The submodules are internal and may change.
"""

import importlib
from typing import TYPE_CHECKING

from dphot.errors import InputError, StudyWarning
from dphot.version import __version__

if TYPE_CHECKING:
    from dphot.api.classical import hotelling_test
    from dphot.api.private import private_test
    from dphot.planning.api import plan
    from dphot.planning.outcome import Forecast
    from dphot.planning.plan import Plan
    from dphot.results.description import Description
    from dphot.results.outcome import Comparison, Interval
    from dphot.results.result import Result
    from dphot.stats.hotelling import HotellingResult

__all__ = [
    "Comparison",
    "Description",
    "Forecast",
    "HotellingResult",
    "InputError",
    "Interval",
    "Plan",
    "Result",
    "StudyWarning",
    "__version__",
    "hotelling_test",
    "plan",
    "private_test",
]

# Loaded on first use, so that the commands start without numpy and scipy.
_HOMES = {
    "Comparison": "dphot.results.outcome",
    "Description": "dphot.results.description",
    "Forecast": "dphot.planning.outcome",
    "HotellingResult": "dphot.stats.hotelling",
    "Interval": "dphot.results.outcome",
    "Plan": "dphot.planning.plan",
    "Result": "dphot.results.result",
    "hotelling_test": "dphot.api.classical",
    "plan": "dphot.planning.api",
    "private_test": "dphot.api.private",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'dphot' has no attribute {name!r}")
        return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
