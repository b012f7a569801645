"""A source together with the columns that it offers."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Self, TypeVar

from pydantic import Field, model_validator

from dphot.errors import InputError
from dphot.study.columns import YES_NO
from dphot.study.definition import Study
from dphot.study.schema import Name, Schema
from dphot.text import USUAL_ANSWERS, name_key, quoted, suggestion, unit_key
from party.data.cells import column_key
from party.data.config.offers import GroupConfig, VariableConfig
from party.data.config.source import DATABASE_KEYS, DataConfig

_Config = TypeVar("_Config")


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

    @model_validator(mode="after")
    def _check_decimals(self) -> Self:
        marks: dict[str, str] = {}
        for column, config in zip(self.variable_columns, self.variables.values(), strict=True):
            if config.decimal is None:
                continue
            if self.data.url:
                raise ValueError("a variable's decimal applies only together with path")
            if marks.setdefault(column_key(column), config.decimal) != config.decimal:
                raise ValueError(f"the column {quoted(column)} has two decimal marks. Give it one")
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
        # A cell may then carry its unit. A difference's operands need not share the study's.
        paired = {n for name, v in study.variables.items() if v.minus for n in (name, v.minus)}
        units = {
            name: {"unit": variable.unit}
            for name, variable in study.variables.items()
            if name_key(name) not in map(name_key, paired)
        }
        return Layout.parse(
            {
                "data": {"path": str(path)},
                "variables": {
                    name: USUAL_ANSWERS if name_key(name) in yes_no else units.get(name, {})
                    for name in variables
                },
                "groups": {name: {} for name in groups},
            }
        )

    def with_data(self, **changes: object) -> "Layout":
        """The same columns, with some keys of `[data]` replaced."""
        return self._changed(data=self.data.model_dump() | changes)

    def with_file(self, path: Path) -> "Layout":
        """The same columns, read from this file."""
        return self.with_data(path=str(path), url=None, **dict.fromkeys(DATABASE_KEYS))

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
