"""The checks on a result that comes back from a file, which anything may have happened to."""

import itertools
import json
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from dphot.errors import InputError
from dphot.study.definition import Study
from dphot.study.limits import MAX_PATIENTS, MIN_GROUP
from dphot.study.schema import Format, Schema, Text

Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-1e250, le=1e250)]
Size = Annotated[Number, Field(ge=0)]
Count = Annotated[int, Field(strict=True, ge=0, le=MAX_PATIENTS)]


class _Table(Schema):
    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        """Nobody types a result, so an unknown key is a later version's addition: skip it."""
        if not isinstance(data, Mapping):
            return data
        return {key: value for key, value in data.items() if key in cls.model_fields}


class _Interval(_Table):
    estimate: Number
    low: Number
    high: Number

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if not self.low <= self.estimate <= self.high:
            raise ValueError("the estimate must lie between low and high")
        return self


class _Histogram(_Table):
    edges: tuple[Size, ...]
    counts: tuple[Count, ...]

    @model_validator(mode="after")
    def _check_bins(self) -> Self:
        rising = all(low < high for low, high in itertools.pairwise(self.edges))
        if not rising or not any(self.counts) or len(self.edges) != len(self.counts) + 1:
            raise ValueError("must have rising edges, and a count between each two")
        return self


def _study(definition: object) -> Study:
    if not isinstance(definition, dict):
        raise InputError("must be a table of keys and values")
    try:
        return Study.from_json(json.dumps(definition), stored=True)
    except (TypeError, RecursionError):
        raise InputError("must hold only plain values") from None


class StoredResult(_Table):
    """Format 1. `format` comes first, so that a newer file is named as such."""

    format: Format
    definition: Annotated[Study, BeforeValidator(_study)]
    digest: str
    sites: Annotated[tuple[str, ...], Field(min_length=1)]
    absent: tuple[str, ...] = ()
    n: tuple[Count, Count]
    statistic: Size
    critical_value: Size
    pvalue: Annotated[Size, Field(le=1)]
    reject: StrictBool
    difference: dict[str, _Interval]
    spent: Annotated[dict[Text, Size], Field(min_length=1)]
    null_distribution: _Histogram
    private: StrictBool
    federated: StrictBool = False
    local: StrictBool | None = None
    version: Text
    means: list[list[Number]] | None = None
    covariances: list[list[list[Number]]] | None = None

    @model_validator(mode="after")
    def _check_agreement(self) -> Self:
        study = self.definition
        if self.digest != study.digest:
            raise ValueError("the digest is not that of the definition, so one of them was changed")
        if study.exact_counts and min(self.n) < MIN_GROUP:
            raise ValueError(f"n must be at least {MIN_GROUP} in each group")
        if self.difference.keys() != study.variables.keys():
            raise ValueError("difference must list exactly the study's variables")
        if self.reject != (self.statistic > self.critical_value):
            raise ValueError("reject disagrees with the statistic and the critical value")
        if self.means is None and self.covariances is None:
            return self
        means, matrices = self.means or [], self.covariances or []
        rows: list[list[Any]] = [*means, *matrices, *itertools.chain(*matrices)]
        if len(means) != 2 or len(matrices) != 2 or any(len(row) != study.d for row in rows):
            raise ValueError("means and covariances must cover both groups and every variable")
        return self
