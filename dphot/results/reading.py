"""A stored result of either kind."""

from collections.abc import Mapping
from typing import Any

from dphot.results.description import Description
from dphot.results.result import Result
from dphot.results.stored import holds_description

AnyResult = Result | Description


def read_result(data: Mapping[str, Any]) -> AnyResult:
    """The inverse of either `to_dict`. Raises InputError if `data` is malformed or too new."""
    return Description.from_dict(data) if holds_description(data) else Result.from_dict(data)
