"""`dphot status`, `run` and `results`: studies on a real federation."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from aggregator.commands.options import (
    DirOption,
    ReadTimeoutOption,
    ReportOption,
    SitesOption,
    StudyArgument,
    TimeoutOption,
    show,
)
from dphot.console.tables import text_table
from dphot.console.terminal import JsonFlag, note, say, say_json
from dphot.errors import InputError
from dphot.study.limits import READ_TIMEOUT
from dphot.text import plain_decimal, quoted, suggestion


def status(
    study: Annotated[Path | None, typer.Argument(help="Also check this study file.")] = None,
    sites: SitesOption = None,
    timeout: TimeoutOption = 3,
    folder: DirOption = Path(),
    as_json: JsonFlag = False,
) -> None:
    """Check every site at once, and name each problem with its fix. Costs no budget."""
    from aggregator.run.analyst_folder import AnalystFolder
    from aggregator.run.status import as_dict, as_text, check_federation
    from dphot.study.definition import read_study

    analyst = AnalystFolder(folder)
    question = read_study(study) if study else None
    found = check_federation(
        analyst.identity(), analyst.membership(), question, sites or (), timeout, folder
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
    folder: DirOption = Path(),
    report: ReportOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Run or resume a study. One that is finished gives its stored result, at no cost."""
    from aggregator.run.analyst_folder import AnalystFolder, propose
    from aggregator.run.study import run_remote
    from dphot.study.definition import read_study

    analyst = AnalystFolder(folder)
    identity, membership = analyst.identity(), analyst.membership()
    proposal = propose(read_study(study), membership, sites or ())
    with closing(analyst.store()) as store:
        result = run_remote(
            proposal,
            identity,
            membership,
            store,
            timeout=timeout,
            read_timeout=read_timeout,
            progress=note,
            folder=folder,
        )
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
            raise InputError(f"{quoted(name)} is unfinished. Resume it with `dphot run`.")
        show(result, as_json, report)
    elif report:
        raise InputError("--report needs the name of one study.")
    elif as_json:
        studies = [
            {"study": key, "time": r.time, "result": r.result.to_dict() if r.result else None}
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
                f"{r.result.pvalue:.4g}" if r.result else "unfinished",
            ]
            for key, r in records.items()
        )
        say(text_table(["time", "study", "method", "ε", "sites", "p-value"], rows, "lllrrr"))
    else:
        say("No study has been run.")
