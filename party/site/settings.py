"""The site file, and the files that live beside it."""

from pathlib import Path
from typing import Self

from pydantic import field_validator, model_validator

from dphot.errors import InputError
from dphot.protocol.members import Address
from dphot.storage.files import read_toml
from dphot.study.schema import Format, Name, Schema
from party.data.config import Layout
from party.guard.policy import Policy

DEFAULT_PORT = 7443


class DialOut(Schema):
    """The site file's `[dial_out]` table."""

    proxy: Address | None = None
    proxy_user: Name | None = None
    proxy_password_env: Name | None = None

    @field_validator("proxy", mode="before")
    @classmethod
    def _read_url(cls, proxy: object) -> object:
        if not isinstance(proxy, str):
            return proxy
        if "@" in proxy:
            raise ValueError(
                "must not hold a user or password. Give proxy_user, put the password in an "
                "environment variable, and give the variable's name as proxy_password_env"
            )
        return proxy.removeprefix("http://").removesuffix("/")

    @model_validator(mode="after")
    def _check_login(self) -> Self:
        if (self.proxy_user is None) != (self.proxy_password_env is None):
            raise ValueError("needs both proxy_user and proxy_password_env, or neither")
        if self.proxy_user and not self.proxy:
            raise ValueError("proxy_user applies only together with proxy")
        if ":" in (self.proxy_user or ""):
            raise ValueError("proxy_user must not hold a colon")
        return self


class SiteFile(Layout):
    """Everything that a hospital decides."""

    format: Format = 1
    name: Name
    listen: Address = f"127.0.0.1:{DEFAULT_PORT}"
    dial_out: DialOut | None = None
    policy: Policy

    @model_validator(mode="after")
    def _check_connection(self) -> Self:
        if self.dial_out is not None and "listen" in self.model_fields_set:
            raise ValueError("a node with [dial_out] opens no port. Remove listen, or [dial_out]")
        return self


def read_site(path: Path) -> SiteFile:
    if not path.exists():
        raise InputError(
            f"{path}: there is no such site file. Name it with --site, or make one with "
            "`dphot-party init`."
        )
    return SiteFile.parse(read_toml(path), str(path))


def key_path(site_file: Path) -> Path:
    return site_file.with_name("site.key")


def ledger_path(site_file: Path) -> Path:
    return site_file.with_name("ledger.sqlite")


def card_path(site_file: Path) -> Path:
    return site_file.with_name("site.card")


def note_path(site_file: Path) -> Path:
    """Where a node that dials out tells `health` how it is."""
    return site_file.with_name("node.json")
