"""The checks on a result that comes back from a file, which anything may have happened to."""

import dataclasses
import datetime
import itertools
import json
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, model_validator

from dphot.errors import InputError
from dphot.results.outcome import Interval, Released
from dphot.study.definition import METHOD_OPTIONS, Study
from dphot.study.limits import MAX_PATIENTS, MIN_GROUP
from dphot.study.schema import Format, Schema, Text

Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-1e250, le=1e250)]
Size = Annotated[Number, Field(ge=0)]
Count = Annotated[int, Field(strict=True, ge=0, le=MAX_PATIENTS)]
Whole = Annotated[int, Field(strict=True, ge=0, le=10**100)]


class _Table(Schema):
    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        """Nobody types a result, so an unknown key is a later version's addition: skip it."""
        if not isinstance(data, Mapping):
            return data
        return {key: value for key, value in data.items() if key in cls.model_fields}


class StoredInterval(_Table):
    estimate: Number
    low: Number
    high: Number

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if not self.low <= self.estimate <= self.high:
            raise ValueError("the estimate must lie between low and high")
        return self

    def interval(self) -> Interval:
        return Interval(self.estimate, self.low, self.high)


class _Spread(StoredInterval):
    low: Size


class _Headcount(StoredInterval):
    """Noise can take these beyond any true count."""

    estimate: Whole
    low: Whole
    high: Whole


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


def _day(text: str) -> str:
    try:
        if datetime.date.fromisoformat(text).isoformat() == text:
            return text
    except ValueError:
        pass
    raise ValueError('must be a day, such as "2027-01-31"')


def _method(data: object) -> str:
    """That of the definition, which the digest covers. Empty where the checks must say why not."""
    definition = data.get("definition") if isinstance(data, Mapping) else None
    method = definition.get("method") if isinstance(definition, Mapping) else None
    return method if isinstance(method, str) and method in METHOD_OPTIONS else ""


def holds_description(data: object) -> bool:
    return _method(data) == "describe"


def holds_test(data: object) -> bool:
    return _method(data) not in ("", "describe")


class _Stored(_Table):
    """Format 1. `format` comes first, so that a newer file is named as such."""

    format: Format
    definition: Annotated[Study, BeforeValidator(_study)]
    digest: str
    sites: Annotated[tuple[str, ...], Field(min_length=1)]
    absent: tuple[str, ...] = ()
    spent: Annotated[dict[Text, Size], Field(min_length=1)]
    private: StrictBool
    federated: StrictBool = False
    local: StrictBool | None = None
    version: Text
    date: Annotated[str, AfterValidator(_day)] | None = None

    @model_validator(mode="after")
    def _check_digest(self) -> Self:
        if self.digest != self.definition.digest:
            raise ValueError("the digest is not that of the definition, so one of them was changed")
        return self

    def released(self) -> dict[str, Any]:
        """The fields of a `Released`."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(Released)}


class _Comparison(_Table):
    levels: tuple[str, str]
    difference: dict[str, StoredInterval]


class StoredResult(_Stored):
    n: tuple[Count, ...]
    statistic: Size
    critical_value: Size
    pvalue: Annotated[Size, Field(le=1)]
    reject: StrictBool
    difference: dict[str, StoredInterval] = Field(default_factory=dict)
    comparisons: tuple[_Comparison, ...] = ()
    null_distribution: _Histogram
    means: list[list[Number]] | None = None
    covariances: list[list[list[Number]]] | None = None

    @model_validator(mode="after")
    def _check_test(self) -> Self:
        study = self.definition
        if len(self.n) != len(study.levels):
            raise ValueError("n must have one entry for each group")
        if study.exact_counts and min(self.n) < MIN_GROUP:
            raise ValueError(f"n must be at least {MIN_GROUP} in each group")
        if self.reject != (self.statistic > self.critical_value):
            raise ValueError("reject disagrees with the statistic and the critical value")
        return self

    @model_validator(mode="after")
    def _check_differences(self) -> Self:
        study = self.definition
        *others, last = study.levels
        pairs = [(level, last) for level in others] if study.many_groups else []
        if [pair.levels for pair in self.comparisons] != pairs or (pairs and self.difference):
            raise ValueError(
                "with three or more groups, and only then, comparisons must list each group "
                "against the last, in place of difference"
            )
        for table in [pair.difference for pair in self.comparisons] or [self.difference]:
            if table.keys() != study.variables.keys():
                raise ValueError("difference must list exactly the study's variables")
        return self

    @model_validator(mode="after")
    def _check_moments(self) -> Self:
        if self.means is None and self.covariances is None:
            return self
        means, matrices = self.means or [], self.covariances or []
        rows: list[list[Any]] = [*means, *matrices, *itertools.chain(*matrices)]
        every_group = len(means) == len(matrices) == len(self.n)
        if not every_group or any(len(row) != self.definition.d for row in rows):
            raise ValueError("means and covariances must cover every group and every variable")
        return self


class _Variable(_Table):
    present: _Headcount
    mean: StoredInterval
    sd: _Spread


class StoredGroup(_Table):
    n: _Headcount
    variables: dict[str, _Variable]


class StoredDescription(_Stored):
    groups: dict[str, StoredGroup]

    @model_validator(mode="after")
    def _check_groups(self) -> Self:
        study = self.definition
        if self.groups.keys() != set(study.levels):
            raise ValueError("groups must list exactly the study's levels")
        if any(group.variables.keys() != study.variables.keys() for group in self.groups.values()):
            raise ValueError("each group must list exactly the study's variables")
        return self
