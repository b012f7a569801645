"""`dphot-party check`: what the site's data would contribute to a study."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dphot.console.terminal import JsonFlag, note, say, say_json
from dphot.errors import InputError

if TYPE_CHECKING:
    from dphot.study.definition import Study
    from party.data.config import Layout

_SITE_FILE = Path("site.toml")


def check(
    study_file: Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")],
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="A data file, in place of the site file's data."),
    ] = None,
    site: Annotated[
        Path | None,
        typer.Option(metavar="SITE_FILE", help="The site file; site.toml if there is no FILE."),
    ] = None,
    missing: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=VALUE", help="A value that means missing. May be repeated."),
    ] = None,
    id_column: Annotated[
        str | None, typer.Option("--id", metavar="COLUMN", help="Refuse a patient with two rows.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Show what your data would contribute to a study. Nothing leaves this machine."""
    from dphot.study.definition import read_study
    from party.data.read import summarise
    from party.data.report import as_dict, as_text, level_warnings

    study = read_study(study_file)
    layout, base = _layout(study, file, site)
    layout = layout.with_missing(missing or ())
    if id_column is not None:
        layout = layout.with_data(id=id_column)
    found = summarise(study, layout, base)
    warnings = [*level_warnings(study, found), *found.warnings]
    if as_json:
        say_json(as_dict(study, found) | {"warnings": warnings})
    else:
        say(as_text(study, found))
    for warning in warnings:
        note(f"warning: {warning}")


def _layout(study: "Study", file: Path | None, site: Path | None) -> tuple["Layout", Path]:
    from party.data.config import Layout

    if file is not None and site is None:
        return Layout.for_file(file, study), Path()
    if site is None and not _SITE_FILE.exists():
        raise InputError(f"There is no {_SITE_FILE} here. Name a data file, or give --site.")
    from party.site.settings import read_site

    site = site or _SITE_FILE
    layout = read_site(site)
    if file is None:
        return layout, site.parent
    return layout.with_data(
        path=str(file), url=None, table=None, query=None, password_env=None
    ), Path()
