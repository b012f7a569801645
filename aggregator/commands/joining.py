"""`dphot init` and `dphot federation`, which with `dphot serve` set up a federation."""

from pathlib import Path
from typing import Annotated

import typer

from aggregator.commands.options import DirOption
from aggregator.commands.serve import serve
from dphot.console.terminal import say
from dphot.errors import InputError

_SEND = "Send it to every site, to `dphot-party join` and restart."


def init(
    new_key: Annotated[
        bool, typer.Option("--new-key", help="Replace the key; keep the stored results.")
    ] = False,
    folder: DirOption = Path(),
) -> None:
    """Make the aggregator's key and result store."""
    from aggregator.run.analyst_folder import AnalystFolder

    analyst = AnalystFolder(folder)
    if new_key:
        analyst.replace_key()
        say(f"Replaced {analyst.key_file}, and its entry in the federation file. {_SEND}")
    else:
        analyst.create()
        say(f"Made {analyst.key_file}, which never leaves this machine, and {analyst.store_file}.")
        say("Next, gather the sites' cards with `dphot federation CARD…`.")


def federation(
    cards: Annotated[
        list[Path] | None, typer.Argument(help="Cards of sites to add or replace.")
    ] = None,
    remove: Annotated[list[str] | None, typer.Option(help="Take this site out.")] = None,
    address: Annotated[
        list[str] | None,
        typer.Option(
            help="Change a site's address; SITE=none if it now dials out.", metavar="SITE=HOST:PORT"
        ),
    ] = None,
    aggregator_address: Annotated[
        str | None, typer.Option(help="Where the sites that dial out call.", metavar="HOST:PORT")
    ] = None,
    folder: DirOption = Path(),
) -> None:
    """Gather sites' cards into the federation file, and show its fingerprint."""
    from aggregator.run.analyst_folder import AnalystFolder, pick
    from dphot.console.members import describe
    from dphot.protocol.members import Site, check_address, read_card, read_membership
    from dphot.text import quoted

    analyst = AnalystFolder(folder)
    file = analyst.federation_file
    before = read_membership(file) if file.exists() else None
    added = [read_card(card) for card in cards or ()]
    for site in added:
        if [other.name for other in added].count(site.name) > 1:
            raise InputError(f"Two cards are named {quoted(site.name)}. Give each site its own.")
    sites = (before.by_name if before else {}) | {site.name: site for site in added}
    for name in remove or ():
        del sites[pick(sites, name).name]
    for change in address or ():
        name, _, place = change.rpartition("=")
        moved = pick(sites, name or place).model_dump() | {
            "address": None if place == "none" else place
        }
        sites[name or place] = Site.parse(moved, "--address")
    if not sites:
        raise InputError("Give the sites' cards, as in `dphot federation north.card south.card`.")
    called = before.aggregator.address if before else None
    if aggregator_address is not None:
        called = check_address(aggregator_address, "--aggregator-address")
    dialling = sorted(name for name, site in sites.items() if site.address is None)
    if dialling and called is None:
        raise InputError(
            f"{quoted(dialling[0])} dials out, so it must be told where to call. Add "
            "--aggregator-address HOST:PORT, with this machine's name as the sites know it."
        )
    after = analyst.write_federation(list(sites.values()), called)
    say(describe(after))
    if before is None or before.fingerprint != after.fingerprint:
        say(f"Wrote {file}. {_SEND}")
    elif misled := [
        name
        for name in dialling
        if before.aggregator.address != called or before.by_name[name].address
    ]:
        say(
            f"{file} has the same fingerprint as before. Send it only to {', '.join(misled)}, to "
            "`dphot-party join` and restart: it says where to call."
        )
    else:
        say(f"{file} has the same fingerprint as before, so no site needs to join again.")
    if dialling:
        say(f"Keep `dphot serve` running: the sites that dial out call it at {called}.")


COMMANDS = (init, federation, serve)
