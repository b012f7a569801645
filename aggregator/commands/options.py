"""Options and output that several commands share."""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dphot.console.terminal import note, say, say_json
from dphot.errors import InputError
from dphot.text import quoted

if TYPE_CHECKING:
    from dphot.results.reading import AnyResult

_UNITS = {"s": 1, "m": 60, "h": 3600, "d": 86_400}
_SPAN = r"([0-9]+(?:\.[0-9]+)?)([smhd])"
_MOST_DAYS = 365


def check_page(path: Path | None) -> Path | None:
    """Checked before a study runs, since a release cannot be taken back."""
    if path and (path.is_dir() or not os.access(path.parent, os.W_OK)):
        raise InputError(f"{path}: cannot be written. Name a file in a folder that exists.")
    if path and path.is_file() and path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: exists, and is not an HTML file. Give the report another name.")
    return path


def _seconds(value: float) -> float:
    if not 0 < value <= 86_400:
        raise InputError("A timeout must be above 0 seconds, and at most a day.")
    return value


def read_duration(text: str) -> float:
    """Seconds, from a time such as 90s, 2h or 1d12h.

    >>> read_duration("1d12h"), read_duration("1.5m")
    (129600.0, 90.0)
    """
    if not re.fullmatch(f"({_SPAN})+", text):
        raise InputError(f"--wait must be a time such as 30m, 2h or 3d, not {quoted(text)}.")
    seconds = sum(float(number) * _UNITS[unit] for number, unit in re.findall(_SPAN, text))
    if not 0 < seconds <= _MOST_DAYS * _UNITS["d"]:
        raise InputError(f"--wait must be above 0 seconds, and at most {_MOST_DAYS} days.")
    return seconds


StudyArgument = Annotated[Path, typer.Argument(help="The study file.")]
DirOption = Annotated[Path, typer.Option("--dir", help="The aggregator's folder.")]
ReportOption = Annotated[
    Path | None, typer.Option(help="Also write the report to this HTML file.", callback=check_page)
]
SitesOption = Annotated[
    list[str] | None, typer.Option("--site", help="Use only this site; repeat for each one.")
]
TimeoutOption = Annotated[
    float, typer.Option(help="Seconds to wait for a site, retries included.", callback=_seconds)
]


ReadTimeoutOption = Annotated[
    float, typer.Option(help="Seconds to wait while a site reads its data.", callback=_seconds)
]


def show(result: "AnyResult", as_json: bool, report: Path | None) -> None:
    if as_json:
        say_json(result.to_dict())
        for caution in result.definition.cautions():
            note(f"warning: {caution}")
    else:
        note("")
        say(str(result))
    if report:
        from aggregator.report import write_report

        write_report(result, report)
        note(f"Wrote {report}.")
