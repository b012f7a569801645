"""`dphot demo` and `dphot local`: a federation on this machine."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from aggregator.commands.options import ReportOption, StudyArgument, show
from dphot.console.terminal import JsonFlag, note


def demo(
    method: Annotated[
        Literal["paper", "contrast", "ranks", "describe"], typer.Option(help="The method.")
    ] = "paper",
    epsilon: Annotated[str, typer.Option(help="The privacy loss, ε.", metavar="E")] = "1",
    report: ReportOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Run a study on bundled survey data, over three real party processes."""
    import tempfile

    from aggregator.local import demo
    from aggregator.local.sites import LocalData
    from aggregator.local.study import run_local
    from dphot.study.definition import read_study
    from dphot.study.schema import read_epsilon

    study = read_study(demo.STUDY_FILE)
    study = study.changed(method=method, epsilon=read_epsilon(epsilon, "--epsilon"))
    note(demo.CREDIT)
    with tempfile.TemporaryDirectory(prefix="dphot-") as folder:
        result = run_local(study, LocalData(demo.write_hospitals(Path(folder))), note)
    show(result, as_json, report)


def local(
    study: StudyArgument,
    files: Annotated[
        list[Path], typer.Argument(help="For each site, a data file or a site file (.toml).")
    ],
    site: Annotated[
        Path | None,
        typer.Option(help="Read the data files by this site file's mapping.", metavar="SITE_FILE"),
    ] = None,
    site_column: Annotated[
        str | None, typer.Option(help="Split the files into sites by this column.")
    ] = None,
    missing: Annotated[
        list[str] | None,
        typer.Option(help="A code that means missing; repeat as needed.", metavar="COLUMN=VALUE"),
    ] = None,
    id_column: Annotated[
        str | None, typer.Option("--id", help="Refuse a site that repeats a value of this column.")
    ] = None,
    state: Annotated[
        Path | None, typer.Option(help="Keep keys, ledgers and results in this folder.")
    ] = None,
    budget: Annotated[
        str | None, typer.Option(help="Each site's total ε; --state remembers it.", metavar="E")
    ] = None,
    report: ReportOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Run a study on your own files, with one party process for each."""
    from aggregator.local.sites import LocalData
    from aggregator.local.study import run_local
    from dphot.study.definition import read_study
    from dphot.study.schema import read_epsilon

    data = LocalData(files, site_column, missing or (), id_column, site)
    limit = None if budget is None else read_epsilon(budget, "--budget")
    show(run_local(read_study(study), data, note, state=state, budget=limit), as_json, report)
