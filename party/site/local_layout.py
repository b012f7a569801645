"""What a party of `dphot local` reads: its job's file or site file, with the command's options."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dphot.study.definition import Study
from dphot.text import label_key, name_key
from party.data.cells import column_key
from party.data.config import DataConfig, Layout
from party.site.mapping_file import read_mapping

if TYPE_CHECKING:
    from sqlalchemy import URL


def layout_of(job: Mapping[str, Any], study: Study) -> tuple[Layout, Path]:
    """The layout and its folder. Its file's path is absolute, so that it holds in any folder."""
    file = Path(job["path"]).absolute() if job["path"] else None
    if job["site_file"]:
        layout, base = read_mapping(Path(job["site_file"]), study, file)
    else:
        assert file
        layout, base = Layout.for_file(file, study), Path()
    base, data = base.absolute(), layout.data
    layout = layout.with_missing(job["missing"]).with_data(
        path=data.path and str(base / data.path),
        url=data.url and _anchored(data.url, base),
        id=data.id if job["id"] is None else job["id"],
        where=[*data.conditions, *job["where"]] or None,
    )
    return layout, base


def _sqlite(url: str | None) -> "URL | None":
    """The URL, if it names a SQLite file."""
    if url is None or not url.startswith("sqlite"):
        return None
    from sqlalchemy import make_url
    from sqlalchemy.exc import ArgumentError

    try:
        parsed = make_url(url)
    except (ArgumentError, ValueError):
        return None  # reading says what is wrong with it
    return parsed if parsed.database else None


def _anchored(url: str, base: Path) -> str:
    parsed = _sqlite(url)
    return str(parsed.set(database=str(base / (parsed.database or "")))) if parsed else url


def _source_key(data: DataConfig) -> object:
    """A file is the same by whichever path it is reached."""
    file = parsed.database if (parsed := _sqlite(data.url)) else data.path
    if file is None:
        return data.url
    status = Path(file).stat()
    return [status.st_dev, status.st_ino]


def rows_read(layout: Layout) -> dict[str, Any]:
    """Which table this is and which of its rows, in forms that are equal between two sites."""
    data = layout.data
    accepted: dict[str, set[str]] = {}
    for condition in data.conditions:
        values = [condition.value] if isinstance(condition.value, str) else condition.value
        column, labels = column_key(condition.column), set(map(label_key, values))
        accepted[column] = accepted.get(column, labels) & labels
    return {
        "table": [_source_key(data), name_key(data.table or ""), (data.query or "").split()],
        "sheet": data.sheet and name_key(data.sheet),
        "where": {column: sorted(keys) for column, keys in accepted.items()},
    }
