"""`dphot-party init` and `join`."""

from pathlib import Path
from typing import Annotated

import typer

from dphot.console.terminal import confirm, note, say
from dphot.errors import InputError
from party.commands.options import SITE_FILE, SiteOption, opened

Columns = list[str] | None


def init(
    name: Annotated[str | None, typer.Argument(help="The site's name in the federation.")] = None,
    address: Annotated[
        str | None,
        typer.Option(help="HOST:PORT at which the aggregator reaches it [127.0.0.1:7443]."),
    ] = None,
    dial_out: Annotated[
        bool, typer.Option("--dial-out", help="Open no port: call the aggregator instead.")
    ] = False,
    data: Annotated[Path | None, typer.Option(help="The file of patients.")] = None,
    budget: Annotated[str | None, typer.Option(help="The ε for all studies together [1].")] = None,
    variable: Annotated[Columns, typer.Option(help="Offer a column as a variable.")] = None,
    yes_no: Annotated[
        Columns,
        typer.Option(help="Offer a column as a yes/no variable.", metavar="COLUMN[=YES,NO]"),
    ] = None,
    group: Annotated[
        Columns,
        typer.Option(help="Offer a column as groups.", metavar="COLUMN[=LEVEL,LEVEL]"),
    ] = None,
    id_column: Annotated[
        str | None,
        typer.Option("--id", help="The column that identifies a patient.", metavar="COLUMN"),
    ] = None,
    no_exact_counts: Annotated[
        bool, typer.Option("--no-exact-counts", help="Refuse studies with exact group sizes.")
    ] = False,
    exact_totals: Annotated[
        bool, typer.Option("--exact-totals", help="Let the aggregator see totals without noise.")
    ] = False,
    new_key: Annotated[
        bool, typer.Option("--new-key", help="Replace an existing site's key; keep its ledger.")
    ] = False,
    site: SiteOption = SITE_FILE,
) -> None:
    """Make this site's key, site file, ledger and public card."""
    import os

    from dphot.study.schema import read_epsilon
    from party.site import setup
    from party.site.settings import DEFAULT_PORT, card_path, key_path

    if new_key:
        if any(
            (
                name,
                data,
                budget,
                variable,
                yes_no,
                group,
                id_column,
                dial_out,
                exact_totals,
                no_exact_counts,
            )
        ):
            raise InputError("--new-key takes only --address. Change the rest in the site file.")
        setup.replace_key(site, address)
        say(f"Replaced {key_path(site)}. The ledger is kept.")
    elif name is None:
        raise InputError("Name the site, as in `dphot-party init north`.")
    elif dial_out and address:
        raise InputError("A site that dials out has no address. Give --dial-out or --address.")
    else:
        address = None if dial_out else address or f"127.0.0.1:{DEFAULT_PORT}"
        path = data if not data or data.is_absolute() else os.path.relpath(data, site.parent)
        text = setup.site_text(
            name,
            address,
            data=str(path or "patients.csv"),
            budget=read_epsilon(budget or "1", "--budget"),
            variables=variable or (),
            yes_no=yes_no or (),
            groups=group or (),
            exact_totals=exact_totals,
            exact_counts=not no_exact_counts,
            id_column=id_column,
        )
        setup.create_site(site, text, address)
        say(f"Made {key_path(site)}, which never leaves this machine, and an empty ledger.")
        say(f"Review {site}: it decides what a study may ask.")
        _warn_about(site)
    say(f"Send {card_path(site)} to the analyst, and `dphot-party join` the file that comes back.")


def _warn_about(site: Path) -> None:
    """Only warnings: the data may well come after the site is made."""
    from party.data.inspection import inspect
    from party.site.settings import read_site
    from party.site.setup import EXACT_COUNTS_NOTICE

    settings = read_site(site)
    for finding in inspect(settings, site.parent):
        note(f"warning: {finding}")
    if settings.policy.exact_counts:
        note(f"warning: {EXACT_COUNTS_NOTICE}")


def join(
    federation: Annotated[Path, typer.Argument(help="The federation file from the analyst.")],
    fingerprint: Annotated[
        str | None, typer.Option(help="Pin without asking, if the fingerprint is this one.")
    ] = None,
    site: SiteOption = SITE_FILE,
) -> None:
    """Show a federation's fingerprint, for comparing by phone, and pin it."""
    from dphot.console.members import describe
    from dphot.protocol.identity import Identity
    from dphot.protocol.members import read_membership
    from party.site.settings import key_path
    from party.site.setup import check_listed
    from party.transport.route import address_of

    membership = read_membership(federation)
    with opened(site) as (settings, ledger):
        check_listed(membership, settings.name, Identity.load(key_path(site)))
        if settings.dial_out is not None:
            address_of(membership.aggregator)
        say(describe(membership))
        if (membership.by_name[settings.name].address is None) != (settings.dial_out is not None):
            note(
                "warning: The federation and the site file differ on whether this site dials out. "
                "The analyst can change that with `dphot federation --address`."
            )
        if fingerprint is None:
            say("Compare it by phone with every other site, not only with the analyst.")
            confirm("Do they all see this fingerprint?", "--fingerprint")
        elif "".join(fingerprint.split()).lower() != membership.fingerprint:
            raise InputError("The file has another fingerprint than the one given. Not pinned.")
        ledger.pin(membership)
    say("Pinned. Start or restart the node with `dphot-party serve`.")
