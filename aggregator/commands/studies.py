"""`dphot status`, `run` and `results`: studies on a real federation."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from aggregator.commands.options import (
    DirOption,
    ReadTimeoutOption,
    ReportOption,
    SitesOption,
    StudyArgument,
    TimeoutOption,
    read_duration,
    show,
)
from dphot.console.tables import text_table
from dphot.console.terminal import JsonFlag, note, say, say_json
from dphot.errors import InputError
from dphot.study.limits import READ_TIMEOUT
from dphot.text import plain_decimal, quoted, suggestion

if TYPE_CHECKING:
    from dphot.results.reading import AnyResult


def status(
    study: Annotated[Path | None, typer.Argument(help="Also check this study file.")] = None,
    sites: SitesOption = None,
    timeout: TimeoutOption = 3,
    read_timeout: ReadTimeoutOption = READ_TIMEOUT,
    folder: DirOption = Path(),
    as_json: JsonFlag = False,
) -> None:
    """Check every site at once, and name each problem with its fix. Costs no budget."""
    from aggregator.run.analyst_folder import AnalystFolder
    from aggregator.run.status import check_federation
    from aggregator.run.status_report import as_dict, as_text
    from dphot.study.definition import read_study

    found = check_federation(
        AnalystFolder(folder),
        read_study(study) if study else None,
        sites or (),
        timeout=timeout,
        read_timeout=read_timeout,
        progress=note,
    )
    if as_json:
        say_json(as_dict(found))
    else:
        say(as_text(found))
    raise typer.Exit(found.exit_status)


def run(
    study: StudyArgument,
    sites: SitesOption = None,
    timeout: TimeoutOption = 10,
    read_timeout: ReadTimeoutOption = READ_TIMEOUT,
    wait: Annotated[
        str | None,
        typer.Option(metavar="DURATION", help="Wait for approvals and absent sites, as in 3d."),
    ] = None,
    available: Annotated[
        bool, typer.Option("--available", help="Leave out the sites that are absent at the start.")
    ] = False,
    folder: DirOption = Path(),
    report: ReportOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Run or resume a study. One that is finished gives its stored result, at no cost."""
    from aggregator.run.analyst_folder import AnalystFolder
    from aggregator.run.contact import Contact
    from aggregator.run.launch import RunOptions, after_interruption, launch
    from dphot.study.definition import read_study

    seconds = 0 if wait is None else read_duration(wait)
    options = RunOptions(sites or (), read_timeout, seconds, available)
    analyst = AnalystFolder(folder)
    contact, question = Contact.of(analyst, timeout), read_study(study)
    with closing(analyst.store()) as store:
        try:
            result = launch(question, contact, store, options, note)
        except (KeyboardInterrupt, SystemExit):  # the second is SIGTERM
            note(after_interruption(store, question))
            raise
    show(result, as_json, report)


def results(
    name: Annotated[str | None, typer.Argument(help="The study to show in full.")] = None,
    folder: DirOption = Path(),
    report: ReportOption = None,
    as_json: JsonFlag = False,
) -> None:
    """List the stored results, or show one."""
    from aggregator.run.analyst_folder import AnalystFolder

    with closing(AnalystFolder(folder).store()) as store:
        records = {record.study.name: record for record in store.records()}
    if name is not None:
        if name not in records:
            raise InputError(f"No study is named {quoted(name)}.{suggestion(name, records)}")
        result = records[name].result
        if result is None:
            unfinished = f"{quoted(name)} is unfinished. Resume it with `dphot run`."
            raise InputError(records[name].failure or unfinished)
        show(result, as_json, report)
    elif report:
        raise InputError("--report needs the name of one study.")
    elif as_json:
        studies = [
            {
                "study": key,
                "time": r.time,
                "result": r.result.to_dict() if r.result else None,
                "failure": r.failure,
            }
            for key, r in records.items()
        ]
        say_json({"format": 1, "studies": studies})
    elif records:
        rows = (
            [
                r.time,
                key,
                r.study.method,
                plain_decimal(r.study.epsilon),
                str(len(r.sites)),
                _pvalue(r.result) if r.result else "failed" if r.failure else "unfinished",
            ]
            for key, r in records.items()
        )
        say(text_table(["time", "study", "method", "ε", "sites", "p-value"], rows, "lllrrr"))
    else:
        say("No study has been run.")


def _pvalue(result: "AnyResult") -> str:
    from dphot.results.result import Result

    return f"{result.pvalue:.4g}" if isinstance(result, Result) else "no test"
