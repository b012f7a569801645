"""The folder in which `dphot local` keeps its keys, ledgers and results."""

import hashlib
import re
from decimal import Decimal
from pathlib import Path

import tomli_w

from aggregator.run.analyst_folder import AnalystFolder
from dphot.errors import InputError
from dphot.storage.files import read_toml, write_file
from dphot.study.schema import Exact, Format, Schema
from dphot.text import name_key


class _Settings(Schema):
    format: Format = 1
    budget: Exact | None = None


def open_local_folder(folder: Path, budget: Decimal | None) -> tuple[AnalystFolder, Decimal | None]:
    """The analyst's folder, made if need be, and its budget: this one, or else the last given."""
    analyst, file = AnalystFolder(folder), folder / "local.toml"
    if file.exists():
        remembered = _Settings.parse(read_toml(file), str(file)).budget
        budget = remembered if budget is None else budget
    elif any(p.exists() for p in (analyst.key_file, analyst.store_file, analyst.federation_file)):
        raise InputError(f"{folder}: belongs to a real federation. Give --state another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    write_file(file, tomli_w.dumps(_Settings(budget=budget).model_dump(exclude_none=True)))
    if not analyst.key_file.exists():
        analyst.create()
    return analyst, budget


def site_folder(analyst: AnalystFolder, site: str) -> Path:
    """Named after the site where that is safe, and otherwise by a safe name that is as unique."""
    key = name_key(site)
    safe = re.sub(r"[^a-z0-9_-]", "_", key)[:64]
    name = key if safe == key else f"{safe}.{hashlib.sha256(key.encode()).hexdigest()[:12]}"
    return analyst.folder / "sites" / name
