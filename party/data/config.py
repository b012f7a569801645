"""The part of the site file that says where the data is and which columns the site offers."""

import codecs
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BeforeValidator, Field, field_validator, model_validator

from dphot.errors import InputError
from dphot.study.columns import YES_NO
from dphot.study.definition import Study
from dphot.study.schema import Label, Name, Real, Schema, Text, Whole
from dphot.text import USUAL_ANSWERS, label_key, name_key, quoted, suggestion, unit_key
from party.data.cells import column_key

FileFormat = Literal["csv", "parquet", "xlsx", "sav", "dta", "sas7bdat", "xpt"]
_TEXT_KEYS = ("encoding", "delimiter", "quote", "decimal", "thousands")
_FILE_KEYS = ("format", "header_line", "sheet", *_TEXT_KEYS)
_DATABASE_KEYS = ("table", "query", "password_env")
_PASSWORD = re.compile(r"://[^:/]*:[^@]*@|[?&;](ssl)?(password|passwd|pwd)=", re.IGNORECASE)

_Config = TypeVar("_Config")


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple | Mapping) else [value]


def _marks(value: object) -> object:
    marks = _listed(value)
    # An empty cell is always missing, so listing it changes nothing.
    return [mark for mark in marks if str(mark).strip()] if isinstance(marks, list) else marks


Labels = Annotated[tuple[Label, ...], BeforeValidator(_listed)]
Marks = Annotated[tuple[Label, ...], BeforeValidator(_marks)]


class Where(Schema):
    """The site's own choice of rows: those whose `column` holds the label `value`."""

    column: Name
    value: Label


class DataConfig(Schema):
    """The `[data]` table. A key that is left out is worked out from the file."""

    path: str | None = None
    url: str | None = Field(default=None, repr=False)
    table: Name | None = None
    query: str | None = None
    password_env: Name | None = None
    id: Name | None = None
    missing: Marks = ()
    where: Where | None = None
    format: FileFormat | None = None
    encoding: Name | None = None
    delimiter: str | None = None
    quote: Literal['"', "'", ""] | None = None
    decimal: Literal[".", ","] | None = None
    thousands: Literal["", ",", ".", " ", "'"] | None = None
    header_line: Whole | None = None
    sheet: Label | None = None

    @field_validator("path", "url", "query")
    @classmethod
    def _check_text(cls, text: str | None) -> str | None:
        if text is not None and (not text.strip() or "\0" in text):
            raise ValueError("must not be empty or hold a null character")
        return text

    @field_validator("url")
    @classmethod
    def _refuse_password(cls, url: str | None) -> str | None:
        if url is not None and _PASSWORD.search(url):
            raise ValueError(
                "must not hold a password. Put that in an environment variable, and give the "
                "variable's name as password_env"
            )
        return url

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, encoding: str | None) -> str | None:
        try:
            b"\0\0\0\0".decode(encoding or "utf-8", "ignore")
            codecs.getincrementaldecoder(encoding or "utf-8")
        except (LookupError, ValueError):
            raise ValueError('must name an encoding, such as "utf-8" or "windows-1250"') from None
        return encoding

    @field_validator("delimiter")
    @classmethod
    def _check_delimiter(cls, delimiter: str | None) -> str | None:
        if delimiter is not None and (
            len(delimiter) != 1 or not delimiter.isascii() or delimiter in "\"'\r\n\0"
        ):
            raise ValueError(r'must be one character, such as ";" or "\t"')
        return delimiter

    @field_validator("header_line")
    @classmethod
    def _check_header_line(cls, line: int | None) -> int | None:
        if line is not None and line < 1:
            raise ValueError("must be 1 or more; the first line is 1")
        return line

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if (self.path is None) == (self.url is None):
            raise ValueError("needs either path (a file) or url (a database), and not both")
        foreign, owner = (_FILE_KEYS, "path") if self.url else (_DATABASE_KEYS, "url")
        for key in foreign:
            if getattr(self, key) is not None:
                raise ValueError(f"{key} applies only together with {owner}")
        if self.url and (self.table is None) == (self.query is None):
            raise ValueError("url needs either table or query, and not both")
        if self.decimal is not None and self.decimal == self.thousands:
            raise ValueError("decimal and thousands must differ")
        return self


class VariableConfig(Schema):
    """A `[variables.NAME]` table. A value becomes value · factor + offset, in `unit`.

    With `yes` and `no` the column holds labels instead, which stand for 1 and 0.
    """

    column: Name | None = None
    unit: Text = ""
    factor: Real = 1.0
    offset: Real = 0.0
    missing: Marks = ()
    counts_as: dict[Name, Real] = Field(default_factory=dict)
    yes: Labels = ()
    no: Labels = ()

    @model_validator(mode="before")
    @classmethod
    def _imply_unit(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and data.get("yes", ()) not in ((), []):
            return {**data, "unit": data.get("unit") or YES_NO}
        return data

    @field_validator("factor")
    @classmethod
    def _check_factor(cls, factor: float) -> float:
        if not 1e-100 <= abs(factor) <= 1e100:
            raise ValueError("must not be 0, nor beyond 1e-100 to 1e100 in size")
        return factor

    @model_validator(mode="after")
    def _check_texts(self) -> Self:
        if (text := _repeated([*self.counts_as, *_distinct(self.missing)])) is not None:
            raise ValueError(f"{quoted(text)} stands twice under counts_as and missing")
        return self

    @model_validator(mode="after")
    def _check_answers(self) -> Self:
        if bool(self.yes) != bool(self.no):
            raise ValueError('needs both yes and no, as in yes = ["1"], no = ["2"], or neither')
        if not self.yes:
            return self
        converts = (self.factor, self.offset) != (1, 0) or self.counts_as
        if converts or unit_key(self.unit) != unit_key(YES_NO):
            raise ValueError(
                "yes and no stand for 1 and 0, so leave out factor, offset, counts_as and unit"
            )
        labels = [*_distinct(self.yes), *_distinct(self.no), *_distinct(self.missing)]
        if (label := _repeated(labels)) is not None:
            raise ValueError(f"the label {quoted(label)} has two meanings. List it once")
        return self

    @property
    def numbers(self) -> dict[str, float]:
        """The texts and codes that stand for a number."""
        return self.counts_as | dict.fromkeys(self.yes, 1.0) | dict.fromkeys(self.no, 0.0)

    def accepts_unit(self, study_unit: str) -> bool:
        """False when the site and the study both state a unit and the two differ."""
        ours, theirs = unit_key(self.unit), unit_key(study_unit)
        return not ours or not theirs or ours == theirs


class GroupConfig(Schema):
    """A `[groups.NAME]` table. `labels` maps the federation's labels to the site's own."""

    column: Name | None = None
    missing: Marks = ()
    labels: dict[Label, Labels] = Field(default_factory=dict)
    levels: Labels | None = None

    @model_validator(mode="after")
    def _check_labels(self) -> Self:
        own = [label for labels in self.labels.values() for label in _distinct(labels)]
        for labels in (list(self.labels), [*own, *_distinct(self.missing)]):
            if (label := _repeated(labels)) is not None:
                raise ValueError(f"the label {quoted(label)} has two meanings. List it once")
        if self.levels is not None and len(_distinct(self.levels)) < 2:
            raise ValueError("levels must list at least two labels")
        return self

    def accepts_level(self, label: str) -> bool:
        """Whether a study may name this label of the federation's."""
        return self.levels is None or label_key(label) in map(label_key, self.levels)


class Layout(Schema):
    """Where the rows are, and the columns that a study may use."""

    data: DataConfig
    variables: dict[Name, VariableConfig] = Field(default_factory=dict)
    groups: dict[Name, GroupConfig] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_roles(self) -> Self:
        for names in (self.variables, self.groups):
            keys = [name_key(name) for name in names]
            for name in names:
                if keys.count(name_key(name)) > 1:
                    raise ValueError(f"{quoted(name)} is offered twice. Offer it once")
        # Group sizes are exact, so a study that grouped by a measurement would count its values.
        # A yes/no variable's values are labels, which the site may mean to be counted.
        ids = [self.data.id] if self.data.id else []
        measured = [v.column or name for name, v in self.variables.items() if not v.yes]
        for roles, taken, columns in (
            ("the id column and a variable", ids, self.variable_columns),
            ("the id column and a group", ids, self.group_columns),
            ("a variable and a group", measured, self.group_columns),
        ):
            keys = list(map(column_key, taken))
            for column in columns:
                if column_key(column) in keys:
                    raise ValueError(
                        f"the column {quoted(column)} cannot be both {roles}. Give it one role"
                    )
        return self

    @classmethod
    def for_file(cls, path: Path, study: Study) -> "Layout":
        """A layout that offers just the study's columns, as they stand in the file."""
        variables, groups = study.measured, [study.groups.column] if study.groups else []
        answers = [n for name, v in study.variables.items() if v.yes_no for n in (name, v.minus)]
        for rules in (study.include, study.strata):
            for name, rule in rules.items():
                names = groups if rule.levels else variables
                if name_key(name) not in map(name_key, names):
                    names.append(name)
                if unit_key(rule.unit) == unit_key(YES_NO):
                    answers.append(name)
        yes_no = {name_key(name) for name in answers if name}
        return Layout.parse(
            {
                "data": {"path": str(path)},
                "variables": {
                    name: USUAL_ANSWERS if name_key(name) in yes_no else {} for name in variables
                },
                "groups": {name: {} for name in groups},
            }
        )

    def with_data(self, **changes: object) -> "Layout":
        """The same columns, with some keys of `[data]` replaced."""
        return self._changed(data=self.data.model_dump() | changes)

    def with_missing(self, pairs: Iterable[str]) -> "Layout":
        """The same layout with more missing marks, each given as COLUMN=VALUE."""
        tables = self.model_dump(include={"variables", "groups"})
        offered = [(name, config) for table in tables.values() for name, config in table.items()]
        for pair in pairs:
            column, equals, mark = pair.partition("=")
            if not equals:
                raise InputError(f"--missing {quoted(pair)} must be COLUMN=VALUE, as in chol=0.")
            configs = [
                config
                for name, config in offered
                if name_key(column) in (name_key(name), name_key(config["column"] or name))
            ]
            if not configs:
                hint = suggestion(column, (name for name, _ in offered))
                raise InputError(f"--missing names {quoted(column)}, which is not used.{hint}")
            for config in configs:
                config["missing"] = [*config["missing"], mark]
        return self._changed(**tables)

    def _changed(self, **tables: object) -> "Layout":
        return Layout.parse({key: getattr(self, key) for key in Layout.model_fields} | tables)

    def variable(self, name: str) -> VariableConfig | None:
        return _find(self.variables, name)

    def group(self, name: str) -> GroupConfig | None:
        return _find(self.groups, name)

    @property
    def variable_columns(self) -> list[str]:
        """The source's names of the columns offered as variables."""
        return [config.column or name for name, config in self.variables.items()]

    @property
    def group_columns(self) -> list[str]:
        """The source's names of the columns offered as groups."""
        return [config.column or name for name, config in self.groups.items()]


def _find(configs: Mapping[str, _Config], name: str) -> _Config | None:
    if name in configs:
        return configs[name]
    key = name_key(name)
    return next((config for own, config in configs.items() if name_key(own) == key), None)


def _distinct(labels: Iterable[str]) -> list[str]:
    return list({label_key(label): label for label in labels}.values())


def _repeated(labels: Iterable[str]) -> str | None:
    seen = set()
    for label in labels:
        if label_key(label) in seen:
            return label
        seen.add(label_key(label))
    return None
