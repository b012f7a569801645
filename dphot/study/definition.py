"""A study: the public question that every site is asked."""

import hashlib
import json
import math
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import ValidationInfo, field_validator, model_validator

from dphot.errors import InputError
from dphot.storage.files import read_toml
from dphot.study import limits
from dphot.study.schema import STORED, Exact, Format, Label, Name, Real, Schema, Text, Whole
from dphot.text import label_key, name_key, plain_decimal, quoted

Method = Literal["paper", "contrast"]
METHOD_OPTIONS: dict[str, tuple[str, ...]] = {
    "paper": ("calibration", "covariance"),
    "contrast": ("noise", "colluders", "design"),
}


class Variable(Schema):
    """Public bounds, to which every value is clipped."""

    min: Real
    max: Real
    unit: Text = ""

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.min >= self.max:
            raise ValueError(f"min ({self.min:g}) must be below max ({self.max:g})")
        # Within these, no value can make a database's arithmetic overflow or underflow. Such an
        # error would tell the analyst, for free, that some patient has that value.
        if any(bound and not 1e-50 <= abs(bound) <= 1e50 for bound in (self.min, self.max)):
            raise ValueError("a bound must be 0, or between 1e-50 and 1e50 in size")
        return self

    @property
    def half_range(self) -> float:
        return (self.max - self.min) / 2

    @property
    def middle(self) -> float:
        return self.min + self.half_range


class Groups(Schema):
    """The column that tells the groups apart. Differences are first level minus second."""

    column: Name
    levels: tuple[Label, Label]

    @field_validator("levels", mode="before")
    @classmethod
    def _check_two(cls, levels: object) -> object:
        if not isinstance(levels, list | tuple) or len(levels) != 2:
            raise ValueError('must list exactly two labels, such as ["yes", "no"]')
        return levels

    @model_validator(mode="after")
    def _check_distinct(self, info: ValidationInfo) -> Self:
        # The first release let such levels through, and what it stored must still open.
        if info.context != STORED and label_key(self.levels[0]) == label_key(self.levels[1]):
            raise ValueError(
                "the two levels must differ by more than letter case, spaces, invisible "
                "characters or how a number is written"
            )
        return self


class Study(Schema):
    """Everything that fixes a release, apart from the sites and their data."""

    format: Format = 1
    name: Name
    epsilon: Exact
    method: Method = "paper"
    alpha: Exact = Decimal("0.05")
    bootstrap: Whole = 9999
    calibration: Literal["bootstrap", "asymptotic"] = "bootstrap"
    covariance: Literal["pooled", "unequal"] = "pooled"
    noise: Literal["sites", "aggregator"] = "sites"
    colluders: Whole = 1
    design: Literal["pooled", "within-site"] = "pooled"
    groups: Groups
    variables: dict[Name, Variable]

    @field_validator("epsilon")
    @classmethod
    def _check_epsilon(cls, epsilon: Decimal) -> Decimal:
        if not limits.MIN_EPSILON <= epsilon <= limits.MAX_EPSILON:
            raise ValueError(f"must be between {limits.MIN_EPSILON} and {limits.MAX_EPSILON:,}")
        return epsilon

    @field_validator("alpha")
    @classmethod
    def _check_alpha(cls, alpha: Decimal) -> Decimal:
        if not 0 < alpha < 1:
            raise ValueError("must be between 0 and 1, such as 0.05")
        return alpha

    @field_validator("colluders")
    @classmethod
    def _check_colluders(cls, colluders: int) -> int:
        if not 0 <= colluders < limits.MAX_SITES:
            raise ValueError("must be from 0 to one less than the number of sites")
        return colluders

    @model_validator(mode="after")
    def _check_bootstrap(self) -> Self:
        fewest = math.ceil(1 / Fraction(self.alpha)) - 1
        if self.bootstrap > limits.MAX_BOOTSTRAP:
            raise ValueError(f"bootstrap must be at most {limits.MAX_BOOTSTRAP:,}")
        if self.bootstrap < fewest:
            raise ValueError(
                f"bootstrap must be at least {fewest:,}, or no p-value can reach "
                f"alpha = {plain_decimal(self.alpha)}"
            )
        return self

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        for method, options in METHOD_OPTIONS.items():
            for option in options:
                if method != self.method and option in self.model_fields_set:
                    raise ValueError(f'{option} applies only to method = "{method}"')
        if self.noise == "aggregator" and "colluders" in self.model_fields_set:
            raise ValueError('colluders applies only to noise = "sites"')
        return self

    @model_validator(mode="after")
    def _check_variables(self) -> Self:
        if not 1 <= self.d <= limits.MAX_VARIABLES:
            raise ValueError(f"a study needs 1 to {limits.MAX_VARIABLES} variables, not {self.d}")
        seen = {name_key(self.groups.column)}
        for name in self.variables:
            if name_key(name) in seen:
                raise ValueError(f"the column {quoted(name)} is used twice. Use each column once")
            seen.add(name_key(name))
        return self

    @property
    def d(self) -> int:
        return len(self.variables)

    @property
    def reveals_exact_totals(self) -> bool:
        """Whether the aggregator sees totals before any noise is on them."""
        return self.method == "paper" or self.noise == "aggregator"

    @property
    def noise_draws(self) -> int:
        """How many complete draws of noise each release carries."""
        return 1 if self.reveals_exact_totals else self.colluders + 1

    @property
    def options(self) -> dict[str, str | int]:
        """The settings that apply to this study's method, defaults included."""
        options = {option: getattr(self, option) for option in METHOD_OPTIONS[self.method]}
        if self.reveals_exact_totals:
            options.pop("colluders", None)
        return options

    def cautions(self) -> tuple[str, ...]:
        """What a reader of the result must be told about these settings."""
        cautions = []
        if self.epsilon > limits.WEAK_EPSILON:
            cautions.append(
                f"ε = {plain_decimal(self.epsilon)} gives patients little protection; "
                f"values above {limits.WEAK_EPSILON} are for trials on data that is not sensitive."
            )
        if self.calibration == "asymptotic":
            cautions.append(
                "The asymptotic rule ignores the privacy noise and over-rejects: it reports "
                'differences that are not there. Use calibration = "bootstrap".'
            )
        return tuple(cautions)

    def check_sites(self, count: int) -> None:
        """Raise unless this study can run on so many sites."""
        if not limits.MIN_SITES <= count <= limits.MAX_SITES:
            raise InputError(
                f"A study needs {limits.MIN_SITES} to {limits.MAX_SITES} sites, not {count}."
            )
        if self.noise_draws > count:
            raise InputError(
                f"colluders = {self.colluders} must be less than the number of sites, {count}."
            )

    def to_json(self) -> str:
        """The canonical text. Ledgers hold its digest, so it must never change for a study."""
        return json.dumps(
            {
                "format": self.format,
                "name": self.name,
                "epsilon": plain_decimal(self.epsilon),
                "method": self.method,
                "alpha": plain_decimal(self.alpha),
                "bootstrap": self.bootstrap,
                **self.options,
                "groups": {"column": self.groups.column, "levels": self.groups.levels},
                "variables": {
                    name: {"min": variable.min, "max": variable.max, "unit": variable.unit}
                    for name, variable in self.variables.items()
                },
            },
            separators=(",", ":"),
        )

    @classmethod
    def from_json(cls, text: str, *, stored: bool = False) -> Self:
        """The inverse of `to_json`. A `stored` study is a record of the past, and is not run."""
        try:
            data = json.loads(text)
            data |= {key: Decimal(data[key]) for key in ("epsilon", "alpha")}
        except (ValueError, ArithmeticError, LookupError, TypeError, RecursionError):
            raise InputError("The study's text is malformed.") from None
        return cls.parse(data, "study", STORED if stored else None)

    @property
    def digest(self) -> str:
        """SHA-256 of the canonical text, in hexadecimal."""
        return hashlib.sha256(self.to_json().encode()).hexdigest()

    def changed(self, **changes: Any) -> Self:
        """A validated copy with some keys replaced. Options that no longer apply are dropped."""
        kept = self.model_dump(exclude_unset=True)
        if changes.get("method", self.method) != self.method:
            kept = {key: kept[key] for key in kept if key not in METHOD_OPTIONS[self.method]}
        if changes.get("noise") == "aggregator":
            kept.pop("colluders", None)
        return self.parse(kept | changes)


def read_study(path: Path) -> Study:
    """Read and validate a study file."""
    return Study.parse(read_toml(path), str(path))
