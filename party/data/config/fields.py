"""The kinds of value that several of a site file's tables take."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import BeforeValidator, ValidatorFunctionWrapHandler, WrapValidator

from dphot.study.schema import Label


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple | Mapping) else [value]


def _marks(value: object) -> object:
    marks = _listed(value)
    # An empty cell is missing unless it is mapped, so listing it changes nothing.
    return [mark for mark in marks if str(mark).strip()] if isinstance(marks, list) else marks


def _or_blank(value: object, as_label: ValidatorFunctionWrapHandler) -> object:
    return "" if isinstance(value, str) and not value.strip() else as_label(value)


Labels = Annotated[tuple[Label, ...], BeforeValidator(_listed)]
Marks = Annotated[tuple[Label, ...], BeforeValidator(_marks)]

Cell = Annotated[Label, WrapValidator(_or_blank)]
"""A label as the site's data has it, where "" stands for an empty cell."""
Cells = Annotated[tuple[Cell, ...], BeforeValidator(_listed)]

DecimalMark = Literal[".", ","]
BelowLimit = Literal["limit", "half", "missing"]
AboveLimit = Literal["limit", "missing"]
