"""`dphot-party budget`, `audit`, `approve` and `reject`: the privacy officer's commands."""

import json
import textwrap
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from dphot.console.tables import text_table
from dphot.console.terminal import JsonFlag, confirm, say, say_json
from dphot.errors import InputError
from dphot.text import plain_decimal, printable, quoted
from party.commands.options import SITE_FILE, SiteOption, opened
from party.commands.study_text import describe_study

if TYPE_CHECKING:
    from party.guard.ledger.approvals import WaitingStudy
    from party.guard.ledger.audit import Entry

_ID_LENGTH = 32

StudyArgument = Annotated[str | None, typer.Argument(help="A waiting study's name or id.")]
YesFlag = Annotated[bool, typer.Option("--yes", help="Do not ask. Needs the id.")]


def budget(site: SiteOption = SITE_FILE, as_json: JsonFlag = False) -> None:
    """Show the budget, and each study that was charged to it."""
    with opened(site) as (settings, ledger):
        charges, spent, total = ledger.charges(), ledger.spent(), settings.policy.budget
    left = settings.policy.budget_left(spent)
    if as_json:
        studies = [
            {
                "time": charge.time,
                "study": charge.study.name,
                "method": charge.study.method,
                "epsilon": float(charge.study.epsilon),
                "exact_totals": charge.study.reveals_exact_totals,
                "exact_counts": charge.study.exact_counts,
                "sites": charge.sites,
                "digest": charge.study.digest,
                "definition": json.loads(charge.study.to_json()),
            }
            for charge in charges
        ]
        amounts = {"budget": total, "spent": spent, "left": left}
        numbers = {key: None if value is None else float(value) for key, value in amounts.items()}
        policy = {"exact_counts": settings.policy.exact_counts}
        say_json({"format": 1, "site": settings.name, **numbers, **policy, "studies": studies})
        return
    if total is None or left is None:
        say(f"{settings.name} has spent ε = {plain_decimal(spent)}, and sets no budget.")
    else:
        say(
            f"{settings.name} has spent ε = {plain_decimal(spent)} of {plain_decimal(total)}, "
            f"and has {plain_decimal(left)} left."
        )
    if charges:
        rows = (
            [
                charge.time,
                charge.study.name,
                charge.study.method,
                plain_decimal(charge.study.epsilon),
                "yes" if charge.study.reveals_exact_totals else "no",
                str(len(charge.sites)),
            ]
            for charge in charges
        )
        header = ["charged", "study", "method", "ε", "exact totals", "sites"]
        say("\n" + text_table(header, rows, "lllrlr"))
    for charge in charges:
        say(f"\nStudy {quoted(charge.study.name, 200)}")
        say(describe_study(charge.study, charge.sites))


def audit(
    anchor: Annotated[
        str | None, typer.Option(help="A last hash noted earlier, which the log must still hold.")
    ] = None,
    site: SiteOption = SITE_FILE,
    as_json: JsonFlag = False,
) -> None:
    """Verify the hash-chained log, and list every request, refusal and answer in it."""
    with opened(site) as (_, ledger):
        if anchor is not None and all(e.hash != anchor.strip().lower() for e in ledger.entries()):
            raise ledger.database.damaged("does not hold that hash, so it was cut or rewritten")
        if as_json:
            entries = [asdict(entry) for entry in ledger.entries()]
            say_json({"format": 1, "last_hash": entries[-1]["hash"], "entries": entries})
            return
        for entry in ledger.entries():
            say(_entry_text(entry))
    say(f"\nThe chain of {entry.number} entries is intact. Last hash: {entry.hash}")


def _entry_text(entry: "Entry") -> str:
    from dphot.study.definition import Study

    details, below = dict(entry.details), ""
    if entry.event == "study" and "definition" in details:
        study = Study.from_json(json.dumps(details.pop("definition")), stored=True)
        # The names are as they were sent, and a line end in one must not pass for an entry.
        sites = [printable(site) for site in details.pop("sites")]
        below = "\n" + textwrap.indent(describe_study(study, sites), " " * 9)
    facts = (f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in details.items())
    return f"{entry.number:>5}  {entry.time}  {entry.event:<8} {' '.join(facts)}{below}"


def approve(
    study: StudyArgument = None, yes: YesFlag = False, site: SiteOption = SITE_FILE
) -> None:
    """List the studies that wait for approval, or show one and approve it."""
    from party.guard.ledger import approvals

    with opened(site) as (_, ledger):
        waiting = approvals.waiting(ledger.database)
        if study is None:
            say("\n\n".join(map(_describe, waiting)) or "No study is waiting.")
            return
        rejected = [r for r in approvals.rejected(ledger.database) if _has_id(r, study)]
        approvals.approve(ledger.database, _confirmed("Approve", waiting + rejected, study, yes))
    say("Approved. The analyst can run it now.")


def reject(study: StudyArgument = None, yes: YesFlag = False, site: SiteOption = SITE_FILE) -> None:
    """Turn a waiting study down, or list those that were. The analyst is told only that."""
    from party.guard.ledger import approvals

    with opened(site) as (_, ledger):
        if study is None:
            rejected = approvals.rejected(ledger.database)
            listed = (_describe(request, "turned down") for request in rejected)
            say("\n\n".join(listed) or "No study has been turned down.")
            return
        request = _confirmed("Reject", approvals.waiting(ledger.database), study, yes)
        approvals.reject(ledger.database, request)
    say(f"Turned down. To take that back: dphot-party approve {request.digest[:_ID_LENGTH]}")


def _has_id(request: "WaitingStudy", text: str) -> bool:
    return text in (request.digest, request.digest[:_ID_LENGTH])


def _confirmed(verb: str, requests: list["WaitingStudy"], study: str, yes: bool) -> "WaitingStudy":
    found = [request for request in requests if _has_id(request, study)]
    # The analyst chooses names, and can swap the study behind one after it was looked at.
    if not found and not yes:
        found = [request for request in requests if request.study.name == study]
    if len(found) != 1:
        raise InputError(
            f"{len(found) or 'No'} waiting studies match {quoted(study)}. List them with "
            "`dphot-party approve`, and give one's id."
        )
    say(_describe(found[0]))
    if not yes:
        confirm(f"{verb} this study?", "its id and --yes")
    return found[0]


def _describe(request: "WaitingStudy", when: str = "asked") -> str:
    from dphot.protocol.refusal import Reason

    lines = [
        f"Study {quoted(request.study.name, 200)}, {when} {request.time}",
        f"Id: {request.digest[:_ID_LENGTH]}",
        describe_study(request.study, request.sites),
    ]
    if request.reason is Reason.ISOLATING_TOTALS:
        lines.append(
            "WARNING: these totals, or earlier ones, cover other sites or keys, or weigh the\n"
            "sites differently. They can give away one site's exact sums. Ask the others first."
        )
    if request.reason is Reason.OTHER_AGGREGATOR:
        lines.append(
            "WARNING: this study is paid for, but the ledger does not show that today's\n"
            "aggregator key made the charge. Approving gives it the same answers, at no cost."
        )
        if request.study.reveals_exact_totals:
            lines.append("They are exact totals, so it can publish them with newly drawn noise.")
    return "\n".join(lines)
