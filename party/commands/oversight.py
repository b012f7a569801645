"""`dphot-party budget`, `audit` and `approve`: the privacy officer's commands."""

import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from dphot.console.tables import text_table
from dphot.console.terminal import JsonFlag, confirm, say, say_json
from dphot.errors import InputError
from dphot.text import plain_decimal, quoted
from party.commands.options import SITE_FILE, SiteOption, opened

if TYPE_CHECKING:
    from party.guard.ledger.approvals import WaitingStudy

_ID_LENGTH = 32


def budget(site: SiteOption = SITE_FILE, as_json: JsonFlag = False) -> None:
    """Show the budget, and each study that was charged to it."""
    with opened(site) as (settings, ledger):
        charges, spent, total = ledger.charges(), ledger.spent(), settings.policy.budget
    left = None if total is None else max(total, spent) - spent
    if as_json:
        studies = [
            {
                "time": charge.time,
                "study": charge.study.name,
                "method": charge.study.method,
                "epsilon": float(charge.study.epsilon),
                "exact_totals": charge.study.reveals_exact_totals,
                "sites": charge.sites,
                "digest": charge.study.digest,
            }
            for charge in charges
        ]
        amounts = {"budget": total, "spent": spent, "left": left}
        numbers = {key: None if value is None else float(value) for key, value in amounts.items()}
        say_json({"format": 1, "site": settings.name, **numbers, "studies": studies})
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
            details = (f"{k}={json.dumps(v, ensure_ascii=False)}" for k, v in entry.details.items())
            say(f"{entry.number:>5}  {entry.time}  {entry.event:<8} {' '.join(details)}")
    say(f"\nThe chain of {entry.number} entries is intact. Last hash: {entry.hash}")


def approve(
    study: Annotated[str | None, typer.Argument(help="A waiting study's name or id.")] = None,
    yes: Annotated[
        bool, typer.Option("--yes", help="Approve without asking. Needs the id.")
    ] = False,
    site: SiteOption = SITE_FILE,
) -> None:
    """List the studies that wait for approval, or show one and approve it."""
    from party.guard.ledger import approvals

    with opened(site) as (_, ledger):
        waiting = approvals.waiting(ledger.database)
        if study is None:
            say("\n\n".join(map(_describe, waiting)) or "No study is waiting.")
            return
        found = [r for r in waiting if study in (r.digest, r.digest[:_ID_LENGTH])]
        # The analyst chooses names, and can swap the study behind one after it was looked at.
        if not found and not yes:
            found = [r for r in waiting if r.study.name == study]
        if len(found) != 1:
            raise InputError(
                f"{len(found) or 'No'} waiting studies match {quoted(study)}. List them with "
                "`dphot-party approve`, and give one's id."
            )
        say(_describe(found[0]))
        if not yes:
            confirm("Approve this study?", "its id and --yes")
        approvals.approve(ledger.database, found[0])
    say("Approved. The analyst can run it now.")


def _describe(request: "WaitingStudy") -> str:
    from dphot.protocol.refusal import Reason

    study = request.study
    options = "".join(f", {option} {value}" for option, value in study.options.items())
    lines = [
        f"Study {quoted(study.name, 200)}, asked {request.time}",
        f"Id: {request.digest[:_ID_LENGTH]}",
        f"ε = {plain_decimal(study.epsilon)}, method {study.method}{options}",
        f"Sites: {', '.join(request.sites)}",
        f"Groups: {study.groups.column}, {' against '.join(study.groups.levels)}",
        f"The aggregator sees {'exact' if study.reveals_exact_totals else 'only noisy'} totals.",
    ]
    if request.reason is Reason.ISOLATING_TOTALS:
        lines.append(
            "WARNING: these totals, or earlier ones, cover other sites or weigh the sites\n"
            "differently. They can give away one site's exact sums. Ask the other sites first."
        )
    rows = ([name, repr(v.min), repr(v.max), v.unit] for name, v in study.variables.items())
    return "\n".join([*lines, text_table(["variable", "min", "max", "unit"], rows, "lrr")])
