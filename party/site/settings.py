"""The site file, and the files that live beside it."""

from pathlib import Path

from dphot.errors import InputError
from dphot.protocol.members import Address
from dphot.storage.files import read_toml
from dphot.study.schema import Format, Name
from party.data.config import Layout
from party.guard.policy import Policy

DEFAULT_PORT = 7443


class SiteFile(Layout):
    """Everything that a hospital decides."""

    format: Format = 1
    name: Name
    listen: Address = f"127.0.0.1:{DEFAULT_PORT}"
    policy: Policy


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
