"""Which sites `dphot local` makes of the files that it is given."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

from aggregator.local.processes import started
from dphot.errors import InputError
from dphot.storage.files import read_toml
from dphot.study.definition import Study
from dphot.text import name_key, printable


@dataclass(frozen=True)
class LocalData:
    """Data files or site files, and what the command's options say about them."""

    files: Sequence[Path]
    site_column: str | None = None
    missing: Sequence[str] = ()
    id_column: str | None = None
    mapping: Path | None = None
    """The site file that says how to read each of the data files."""


def site_jobs(study: Study, data: LocalData) -> dict[str, dict[str, Any]]:
    """What each site's process is to read, by the site's name."""
    if data.mapping and all(map(_is_site_file, data.files)):
        raise InputError("--site maps data files, and only site files are given. Leave it out.")
    common = {"study": study.to_json(), "missing": list(data.missing), "id": data.id_column}
    jobs = {
        name: common | {"name": name, "where": []} | _source(path, data.mapping)
        for name, path in zip(_site_names(data.files), data.files, strict=True)
    }
    if data.site_column is None:
        return jobs
    parts = {}
    for name, job in jobs.items():
        with started([job | {"site_column": data.site_column}]) as (process,):
            labels = process.receive()["sites"]
        for label in labels:
            where = {"column": data.site_column, "value": label}
            parts[label if len(jobs) == 1 else f"{name}/{label}"] = job | {"where": [where]}
    return parts


def refuse_shared_rows(rows_read: Mapping[str, Any]) -> None:
    """Site files can name one table twice. That is sound if a `where` keeps their rows apart."""
    for (first, one), (second, other) in combinations(rows_read.items(), 2):
        apart = any(
            set(labels).isdisjoint(other["where"].get(column, labels))
            for column, labels in one["where"].items()
        )
        # A sheet that is not named may be any of them.
        sheets = {one["sheet"], other["sheet"]}
        same = one["table"] == other["table"] and (len(sheets) == 1 or None in sheets)
        if same and not apart:
            raise InputError(
                f"{first} and {second} read the same table, which could count its patients twice. "
                "Give each site its own data or sheet, or a where with its own values of a column."
            )


def _is_site_file(path: Path) -> bool:
    return path.suffix.lower() == ".toml"


def _source(path: Path, mapping: Path | None) -> dict[str, str | None]:
    if _is_site_file(path):
        return {"path": None, "site_file": str(path)}
    return {"path": str(path), "site_file": str(mapping) if mapping else None}


def _site_names(files: Sequence[Path]) -> list[str]:
    """Each file's own name, or its path from their common folder where those do not differ."""
    seen = set()
    for path in files:
        if not path.is_file():
            raise InputError(f"{path}: there is no such file.")
        identity = (path.stat().st_dev, path.stat().st_ino)
        if identity in seen:
            raise InputError(f"{path}: is given twice, which would count its patients twice.")
        seen.add(identity)
    names = [_own_name(path) for path in files]
    if len({name_key(name) for name in names}) < len(names):
        paths = [os.path.abspath(path) for path in files]
        names = [os.path.relpath(path, os.path.commonpath(paths)) for path in paths]
    return [printable(name) for name in names]


def _own_name(path: Path) -> str:
    name = read_toml(path).get("name") if _is_site_file(path) else None
    return name if isinstance(name, str) and name else Path(path.name.removesuffix(".gz")).stem
