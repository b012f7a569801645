"""`dphot columns`: what each site offers, and what all have in common."""

from collections.abc import Mapping
from dataclasses import asdict
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from aggregator.commands.options import DirOption, SitesOption, TimeoutOption
from dphot.console.tables import text_table
from dphot.console.terminal import JsonFlag, note, say, say_json
from dphot.errors import InputError
from dphot.protocol.offer import Offer
from dphot.text import plain_decimal, printable, quoted

if TYPE_CHECKING:
    from aggregator.transport.calling import Failure

_ALL = "(all)"


def columns(
    write: Annotated[
        Path | None, typer.Option(metavar="STUDY", help="Write a study file to start from.")
    ] = None,
    sites: SitesOption = None,
    timeout: TimeoutOption = 3,
    folder: DirOption = Path(),
    as_json: JsonFlag = False,
) -> None:
    """Show each site's variables, groups and policy, from its site file. Costs no budget."""
    from aggregator.run.analyst_folder import AnalystFolder, chosen
    from aggregator.run.contact import Contact
    from aggregator.run.offers import gather, in_common
    from aggregator.run.starter import starter_study
    from aggregator.transport.calling import error_for
    from dphot.storage.files import write_file

    if write and write.is_file():
        raise InputError(f"{write}: exists already. Give the new study another file name.")
    contact = Contact.of(AnalystFolder(folder), timeout)
    offers, failures = gather(contact, chosen(contact.membership, sites or ()))
    common = in_common(list(offers.values())) if offers else None
    silent = {name: _why(failure) for name, failure in failures.items()}
    if as_json:
        listed = {name: _as_dict(offer) for name, offer in offers.items()}
        shared = common and _as_dict(common)
        say_json({"format": 1, "sites": listed, "common": shared, "unknown": silent})
    elif common:
        say(_as_text(offers, common))
    for name, why in silent.items():
        note(f"warning: {name} {why} What it offers is not counted here.")
    if write and common:
        write_file(write, starter_study(printable(write.stem), common))
        note(f"Wrote {write}.")
    if failures:
        raise typer.Exit(error_for(failures).exit_status)


def _why(failure: "Failure") -> str:
    from aggregator.transport.calling import explain
    from dphot.protocol.refusal import Reason, Refusal

    if isinstance(failure, Refusal) and failure.reason is Reason.VERSION:
        return "runs a dphot that does not list its columns. Ask it for them, or to upgrade."
    return explain(failure)


def _as_dict(offer: Offer) -> dict[str, Any]:
    terms = asdict(offer.terms).items()
    return {
        "variables": {name: {"unit": unit} for name, unit in offer.variables.items()},
        "groups": {name: {"levels": levels or None} for name, levels in offer.groups.items()},
        "policy": {key: float(v) if isinstance(v, Decimal) else v for key, v in terms},
    }


def _as_text(offers: Mapping[str, Offer], common: Offer) -> str:
    blocks = [_columns(name, offer) for name, offer in offers.items()]
    blocks.append(_columns(f"In common to {', '.join(offers)}", common))
    rows = (
        [name, *map(_term, asdict(offer.terms).values())]
        for name, offer in (*offers.items(), (_ALL, common))
    )
    header = ["site", *asdict(common.terms)]
    return "\n\n".join([*blocks, text_table(header, rows, "l" + "r" * (len(header) - 1))])


def _columns(title: str, offer: Offer) -> str:
    variables = (f"{name} ({unit})" if unit else name for name, unit in offer.variables.items())
    lines = [title, f"  Variables: {', '.join(variables) or 'none'}"]
    for name, levels in offer.groups.items():
        listed = ", ".join(quoted(level, 200) for level in levels) or "no levels listed"
        lines.append(f"  Groups by {name}: {listed}")
    return "\n".join(lines if offer.groups else [*lines, "  Groups: none"])


def _term(value: Decimal | int | None) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "no limit" if value is None else plain_decimal(Decimal(value))
