"""The first release called a Series "x1", whatever its name, and programs still look that up."""

from dataclasses import replace
from typing import Any

from dphot.results.outcome import Interval
from dphot.results.result import Result

_FIRST_NAME = "x1"


class _OneDifference(dict[str, Interval]):
    """It lists the variable once, under its own name, and answers to both."""

    def __missing__(self, key: str) -> Interval:
        if key not in self:
            raise KeyError(key)
        return next(iter(self.values()))

    def __contains__(self, key: object) -> bool:
        return super().__contains__(key) or (key == _FIRST_NAME and len(self) == 1)

    def get(self, key: str, default: Any = None, /) -> Any:
        return self[key] if key in self else default  # noqa: SIM401


def with_first_name(result: Result) -> Result:
    return replace(result, difference=_OneDifference(result.difference))
