"""`dphot reproduce`: the paper's tables and figures."""

import json
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from dphot.console.terminal import JsonFlag, note, say, say_json
from dphot.errors import InputError
from dphot.storage.files import write_file

_MOST_RUNS = 10**5


def reproduce(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FOLDER", help="For the tables and figures.")
    ] = Path("reproduction"),
    quick: Annotated[
        bool, typer.Option("--quick", help="Every table and figure, from few runs.")
    ] = False,
    runs: Annotated[
        int | None,
        typer.Option(min=1, max=_MOST_RUNS, help="Runs for a table's cell.  [default: 1000]"),
    ] = None,
    curve_runs: Annotated[
        int | None,
        typer.Option(
            min=1, max=_MOST_RUNS, help="Runs for a rising point of a curve.  [default: 250]"
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Seeds the data and the noise.")] = 0,
    workers: Annotated[
        int | None, typer.Option(min=1, max=1024, help="Processes.  [default: one a core]")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Rerun the paper's simulations, and set its printed numbers beside ours."""
    from aggregator.reproduce import comparison, experiment, figures, tables
    from dphot.console.progress import progress_bar
    from dphot.planning.workers import cores, parallel

    preset = experiment.QUICK if quick else experiment.FULL
    settings = replace(
        preset, runs=runs or preset.runs, curve_runs=curve_runs or preset.curve_runs, seed=seed
    )
    _prepare(output)
    with parallel(workers or cores()) as spread, progress_bar() as report:
        findings = experiment.run_all(settings, spread, report)
    results = comparison.as_dict(findings)
    write_file(output / "results.json", json.dumps(results, indent=2) + "\n")
    drawn = figures.write_figures(findings, output)
    write_file(output / "tables.md", tables.as_markdown(results, drawn))
    if as_json:
        say_json(results)
    else:
        say(tables.as_text(results))
    note(f"Wrote tables.md, results.json and {len(drawn)} figures in {output}.")


def _prepare(folder: Path) -> None:
    """Fail now, rather than after minutes of simulation."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"{folder}: cannot hold the results: {error.strerror}. Name another folder with -o."
        ) from None
