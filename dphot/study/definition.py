"""A study: the public question that every site is asked."""

import hashlib
import json
import math
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from dphot.errors import InputError
from dphot.storage.files import read_toml
from dphot.study import combinations, limits
from dphot.study.columns import Groups, Inclusion, Stratifier, Variable
from dphot.study.schema import STORED, Exact, Format, Name, Schema, Whole
from dphot.text import name_key, plain_decimal

Method = Literal["paper", "contrast", "ranks", "describe"]
METHOD_OPTIONS: dict[str, tuple[str, ...]] = {
    "paper": ("calibration", "covariance"),
    "contrast": ("noise", "colluders", "design", "counts"),
    "ranks": ("noise", "colluders", "incomplete"),
    "describe": ("noise", "colluders"),
}
EVERYONE = "all"
"""The one level of a study without groups."""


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
    counts: Literal["exact", "private"] = "exact"
    incomplete: Literal["drop", "keep"] = "drop"
    groups: Groups | None = None
    variables: dict[Name, Variable] = Field(default_factory=dict)
    strata: dict[Name, Stratifier] = Field(default_factory=dict)
    include: dict[Name, Inclusion] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _imply_design(cls, data: Any) -> Any:
        implied = isinstance(data, Mapping) and data.get("counts") == "private"
        return {"design": "within-site", **data} if implied else data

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
        # Backwards, so that a misplaced `counts` is named before the design that it implied.
        for option in reversed([o for options in METHOD_OPTIONS.values() for o in options]):
            if option in self.model_fields_set and option not in METHOD_OPTIONS[self.method]:
                owners = (f'"{m}"' for m, options in METHOD_OPTIONS.items() if option in options)
                raise ValueError(f"{option} applies only to method = {' or '.join(owners)}")
        if self.counts == "private" and self.design != "within-site":
            raise ValueError(
                'counts = "private" needs design = "within-site", because pooled weights depend '
                "on the exact group sizes. Leave design out"
            )
        if self.noise == "aggregator" and not self.exact_counts:
            raise ValueError(
                'noise = "aggregator" would show the aggregator exact counts. With private '
                'counts, leave noise at "sites"'
            )
        if self.noise == "aggregator" and "colluders" in self.model_fields_set:
            raise ValueError('colluders applies only to noise = "sites"')
        return self

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        combinations.check(self)
        return self

    @property
    def exact_counts(self) -> bool:
        """Whether group sizes are released as they are. If not, nothing exact is."""
        return self.method == "paper" or (self.method == "contrast" and self.counts == "exact")

    @property
    def levels(self) -> tuple[str, ...]:
        return self.groups.levels if self.groups else (EVERYONE,)

    @property
    def describes(self) -> bool:
        return self.method == "describe"

    @property
    def one_sample(self) -> bool:
        """Whether it tests everyone against each variable's reference."""
        return self.groups is None and not self.describes

    @property
    def many_groups(self) -> bool:
        """Whether it tests several levels against the last."""
        return len(self.levels) > 2 and not self.describes

    @property
    def uses_signs(self) -> bool:
        return self.method == "ranks" and self.groups is None

    @property
    def ranks_rows(self) -> bool:
        return self.method == "ranks" and self.groups is not None

    @property
    def keeps_incomplete(self) -> bool:
        """Whether each variable uses every row where it is present."""
        return self.describes or self.incomplete == "keep"

    @property
    def within_site(self) -> bool:
        """Whether patients are compared only with others at their own site."""
        compares = not self.one_sample and not self.describes
        return compares and (self.design == "within-site" or not self.exact_counts)

    @property
    def measured(self) -> list[str]:
        """The offered variables whose values are tested: those named, then those subtracted."""
        if not (subtracted := [v.minus for v in self.variables.values() if v.minus]):
            return list(self.variables)
        names: dict[str, str] = {}
        for name in (*self.variables, *subtracted):
            names.setdefault(name_key(name), name)
        return list(names.values())

    def needs_unit(self, name: str) -> bool:
        """Ranks of one column are the same in any unit, unless they are read as proportions."""
        variable = self.variables[name]
        return not self.ranks_rows or variable.minus is not None or variable.yes_no

    def in_points(self, name: str) -> bool:
        """Whether this variable's difference is one between proportions."""
        variable = self.variables[name]
        return variable.yes_no and not (self.ranks_rows and variable.minus)

    @property
    def stratum_count(self) -> int:
        return math.prod(rule.count for rule in self.strata.values())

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
        if self.exact_counts:
            # Digests from before this option must not change.
            options.pop("counts", None)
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
                **({"groups": self.groups.model_dump()} if self.groups else {}),
                "variables": {name: v.canonical() for name, v in self.variables.items()},
                **{
                    table: {
                        name: rule.model_dump(exclude_defaults=True) for name, rule in rules.items()
                    }
                    for table, rules in (("strata", self.strata), ("include", self.include))
                    if rules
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
        return digest_of(self.to_json())

    def changed(self, **changes: Any) -> Self:
        """A validated copy with some keys replaced. Options that no longer apply are dropped."""
        kept = self.model_dump(exclude_unset=True)
        if changes.get("method", self.method) != self.method:
            lost = set(METHOD_OPTIONS[self.method]) - set(METHOD_OPTIONS.get(changes["method"], ()))
            kept = {key: kept[key] for key in kept if key not in lost}
        if changes.get("noise") == "aggregator":
            kept.pop("colluders", None)
        return self.parse(kept | changes)


def digest_of(text: str) -> str:
    """SHA-256 of a study's canonical text, in hexadecimal."""
    return hashlib.sha256(text.encode()).hexdigest()


def read_study(path: Path) -> Study:
    """Read and validate a study file."""
    return Study.parse(read_toml(path), str(path))
