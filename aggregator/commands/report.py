"""`dphot report`: a stored result as a page."""

import json
from pathlib import Path
from typing import Annotated

import typer

from aggregator.commands.options import check_page
from dphot.console.terminal import note
from dphot.errors import InputError


def report(
    result: Annotated[Path, typer.Argument(metavar="RESULT.json", help="What --json printed.")],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE.html", help="The page. By default, RESULT.html."
        ),
    ] = None,
) -> None:
    """Turn a result into one HTML page that works offline. It spends no budget."""
    from aggregator.report import write_report
    from dphot.results.reading import read_result
    from dphot.storage.files import read_text

    text = read_text(result)
    try:
        stored = read_result(json.loads(text))
    except InputError as error:
        raise InputError(f"{result}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{result}: is not valid JSON: {error}. Save a result with --json > RESULT.json."
        ) from None
    page = output or result.with_suffix(".html")
    if page.exists() and page.samefile(result):
        raise InputError(f"{page}: is the result itself. Give the page another name with -o.")
    check_page(page)
    write_report(stored, page)
    note(f"Wrote {page}.")
