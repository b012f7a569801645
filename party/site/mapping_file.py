"""A site file that is read only for its data and columns, with no policy, ledger or key."""

from pathlib import Path
from typing import Any

from dphot.errors import InputError
from dphot.storage.files import read_toml
from dphot.study.definition import Study
from dphot.study.schema import Format, Name
from party.data.config import Layout
from party.data.config.source import DATABASE_KEYS

_NODE_KEYS = ("policy", "listen", "dial_out")


class _MappingFile(Layout):
    format: Format = 1
    name: Name | None = None


def is_mapping_only(path: Path) -> bool:
    """Whether the file exists, and has none of the keys that only a node needs."""
    return path.exists() and read_toml(path).keys().isdisjoint(_NODE_KEYS)


def read_mapping(path: Path, study: Study | None, file: Path | None) -> tuple[Layout, Path]:
    """The layout, and the folder that its paths start from. `file` replaces the file's data.

    A mapping with no `[variables]` or no `[groups]` takes the study's as they stand. One that has
    the table must list them all, or a misspelt name would leave its column unconverted.
    """
    if not path.exists():
        raise InputError(f"{path}: there is no such site file.")
    whole = read_toml(path)
    settings = {key: value for key, value in whole.items() if key not in _NODE_KEYS}
    if file is not None:
        settings["data"] = _with_file(settings.get("data", {}), file)
    if study is not None and whole.keys().isdisjoint(_NODE_KEYS):
        usual = Layout.for_file(file or path, study)
        settings = {"variables": usual.variables, "groups": usual.groups} | settings
    mapping = _MappingFile.parse(settings, str(path))
    layout = Layout.parse({key: getattr(mapping, key) for key in Layout.model_fields})
    return layout, path.parent if file is None else Path()


def _with_file(data: Any, file: Path) -> Any:
    if not isinstance(data, dict):
        return data
    kept = {key: value for key, value in data.items() if key not in ("url", *DATABASE_KEYS)}
    return kept | {"path": str(file)}
