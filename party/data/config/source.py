"""The `[data]` table: where the rows are, and how they are written."""

import codecs
import re
from collections.abc import Iterable
from typing import Literal, Self

from pydantic import (
    ConfigDict,
    Field,
    TypeAdapter,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from dphot.study.schema import Label, Name, Schema, Whole
from dphot.text import label_key
from party.data.config.fields import AboveLimit, BelowLimit, Cell, Cells, DecimalMark, Marks

FileFormat = Literal[
    "csv", "parquet", "xlsx", "xls", "html", "sav", "por", "dta", "sas7bdat", "xpt"
]
_TEXT_KEYS = ("encoding", "delimiter", "quote", "decimal", "thousands")
_EDGE_KEYS = ("header_line", "header_rows", "skip_first", "skip_last", "row_names")
FILE_KEYS = ("format", "sheet", *_EDGE_KEYS, *_TEXT_KEYS)
DATABASE_KEYS = ("table", "query", "password_env", "token_env")
_MOST_HEADER_ROWS, _MOST_SKIPPED = 5, 100
_PASSWORD = re.compile(r"://[^:/]*:[^@]*@|[?&;](ssl)?(password|passwd|pwd)=", re.IGNORECASE)


class Where(Schema):
    """A condition on the site's rows: `column` holds the label `value`, or one of several."""

    column: Name
    value: Cell | Cells

    @field_validator("value", mode="wrap")
    @classmethod
    def _check_value(cls, value: object, validate: ValidatorFunctionWrapHandler) -> object:
        try:
            if value not in ([], ()):
                return validate(value)
        except ValueError:
            pass
        raise ValueError('must be a label, "" for an empty cell, or a list of them')

    def accepts(self, names: Iterable[str]) -> bool:
        """Whether a cell that goes by these names meets the condition."""
        values = [self.value] if isinstance(self.value, str) else self.value
        return not set(map(label_key, values)).isdisjoint(map(label_key, names))


_CONDITIONS = TypeAdapter(tuple[Where, ...], config=ConfigDict(defer_build=True))


class DataConfig(Schema):
    """The `[data]` table. A key that is left out is worked out from the file."""

    path: str | None = None
    url: str | None = Field(default=None, repr=False)
    table: Name | None = None
    query: str | None = None
    password_env: Name | None = None
    token_env: Name | None = None
    id: Name | None = None
    missing: Marks = ()
    below_limit: BelowLimit | None = None
    above_limit: AboveLimit | None = None
    where: Where | tuple[Where, ...] | None = None
    format: FileFormat | None = None
    encoding: Name | None = None
    delimiter: str | None = None
    quote: Literal['"', "'", ""] | None = None
    decimal: DecimalMark | None = None
    thousands: Literal["", ",", ".", " ", "'"] | None = None
    header_line: Whole | None = None
    header_rows: Whole | None = None
    skip_first: Whole | None = None
    skip_last: Whole | None = None
    row_names: bool | None = Field(default=None, strict=True)
    sheet: Label | None = None

    @property
    def conditions(self) -> tuple[Where, ...]:
        """A row is the site's if it meets them all."""
        return (self.where,) if isinstance(self.where, Where) else self.where or ()

    @field_validator("where", mode="before")
    @classmethod
    def _parse_conditions(cls, where: object) -> object:
        # Left to the union, an error would name the types that were tried.
        if isinstance(where, list | tuple):
            return _CONDITIONS.validate_python(where)
        return where if where is None else Where.model_validate(where)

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

    @field_validator("header_rows")
    @classmethod
    def _check_header_rows(cls, rows: int | None) -> int | None:
        if rows is not None and not 1 <= rows <= _MOST_HEADER_ROWS:
            raise ValueError(f"must be from 1 to {_MOST_HEADER_ROWS}")
        return rows

    @field_validator("skip_first", "skip_last")
    @classmethod
    def _check_skipped(cls, rows: int | None) -> int | None:
        if rows is not None and not 0 <= rows <= _MOST_SKIPPED:
            raise ValueError(f"must be from 0 to {_MOST_SKIPPED}")
        return rows

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if (self.path is None) == (self.url is None):
            raise ValueError("needs either path (a file) or url (a database), and not both")
        foreign, owner = (FILE_KEYS, "path") if self.url else (DATABASE_KEYS, "url")
        for key in foreign:
            if getattr(self, key) is not None:
                raise ValueError(f"{key} applies only together with {owner}")
        if self.url and (self.table is None) == (self.query is None):
            raise ValueError("url needs either table or query, and not both")
        if self.decimal is not None and self.decimal == self.thousands:
            raise ValueError("decimal and thousands must differ")
        return self
