"""`dphot init` and `dphot federation`."""

from pathlib import Path
from typing import Annotated

import typer

from aggregator.commands.options import DirOption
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
        list[str] | None, typer.Option(help="Change a site's address.", metavar="SITE=HOST:PORT")
    ] = None,
    folder: DirOption = Path(),
) -> None:
    """Gather sites' cards into the federation file, and show its fingerprint."""
    from aggregator.run.analyst_folder import AnalystFolder, pick
    from dphot.console.members import describe
    from dphot.protocol.members import Site, read_card, read_membership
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
        moved = pick(sites, name or place).model_dump() | {"address": place}
        sites[name] = Site.parse(moved, "--address")
    if not sites:
        raise InputError("Give the sites' cards, as in `dphot federation north.card south.card`.")
    after = analyst.write_federation(list(sites.values()))
    say(describe(after))
    if before is None or before.fingerprint != after.fingerprint:
        say(f"Wrote {file}. {_SEND}")
    else:
        say(f"{file} has the same fingerprint as before, so no site needs to join again.")


COMMANDS = (init, federation)
