"""Differentially private Hotelling tests.

The names in `__all__` are the Python API. The submodules are internal and may change.
"""

import importlib
from typing import TYPE_CHECKING

from dphot.errors import InputError, StudyWarning
from dphot.version import __version__

if TYPE_CHECKING:
    from dphot.api import hotelling_test, private_test
    from dphot.result import Interval, Result
    from dphot.stats.hotelling import HotellingResult

__all__ = [
    "HotellingResult",
    "InputError",
    "Interval",
    "Result",
    "StudyWarning",
    "__version__",
    "hotelling_test",
    "private_test",
]

# Loaded on first use, so that the commands start without numpy and scipy.
_HOMES = {
    "HotellingResult": "dphot.stats.hotelling",
    "Interval": "dphot.result",
    "Result": "dphot.result",
    "hotelling_test": "dphot.api",
    "private_test": "dphot.api",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'dphot' has no attribute {name!r}")
        return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
