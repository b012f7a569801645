"""Making a site, replacing its key, and joining a federation."""

import json
from collections.abc import Sequence
from contextlib import closing
from decimal import Decimal
from importlib.resources import files
from pathlib import Path
from string import Template

from dphot.errors import InputError
from dphot.protocol.identity import Identity
from dphot.protocol.members import Card, Membership, Site, read_card, split_address
from dphot.storage.files import parse_toml, write_file
from dphot.text import plain_decimal, quoted
from party.guard.ledger.ledger import Ledger
from party.site.settings import SiteFile, card_path, key_path, ledger_path, read_site


def site_text(
    name: str,
    address: str,
    *,
    data: str,
    budget: Decimal,
    variables: Sequence[str],
    groups: Sequence[str],
    exact_totals: bool,
) -> str:
    """The commented site file. The node listens on loopback, at the address's port."""

    def string(text: str) -> str:
        # JSON's string escapes are all valid in TOML.
        return json.dumps(text, ensure_ascii=False)

    try:
        _, port = split_address(address)
    except ValueError as error:
        raise InputError(f"--address {error}.") from None
    template = Template(files("party.site").joinpath("template.toml").read_text("utf-8"))
    text = template.substitute(
        name=string(name),
        port=port,
        listen=string(f"127.0.0.1:{port}"),
        budget=plain_decimal(budget),
        exact_totals=str(exact_totals).lower(),
        data=string(data),
        variables="".join(f"{string(column)} = {{}}\n" for column in variables),
        groups="".join(f"{string(column)} = {{}}\n" for column in groups),
    )
    return text.rstrip("\n") + "\n"


def create_site(site_file: Path, text: str, address: str) -> Site:
    """Write a new site's file, ledger, key and card. Nothing that exists is ever replaced."""
    site = SiteFile.parse(parse_toml(text, "the new site file"))
    for path in (site_file, key_path(site_file), ledger_path(site_file)):
        if path.exists():
            raise InputError(
                f"{path}: exists already, so this folder holds a site. Use --new-key to replace "
                "its key, or another folder for a new site."
            )
    site_file.parent.mkdir(parents=True, exist_ok=True)
    Ledger.create(ledger_path(site_file), site.name).close()
    write_file(site_file, text)
    return replace_key(site_file, address)


def replace_key(site_file: Path, address: str | None) -> Site:
    """Make a new key and card, and keep the ledger."""
    name = read_site(site_file).name
    identity = Identity.generate(name)
    member = Site.parse(
        {
            "name": name,
            "certificate": identity.certificate_pem().decode(),
            "address": address or read_card(card_path(site_file)).address,
        }
    )
    with closing(Ledger.open(ledger_path(site_file), name)) as ledger:
        ledger.record("key", expires=str(member.expires.date()))
    identity.save(key_path(site_file))
    write_file(card_path(site_file), Card(site=member).to_toml())
    return member


def check_listed(membership: Membership, name: str, identity: Identity) -> None:
    """Raise unless the federation holds this site with its present certificate."""
    member = membership.by_name.get(name)
    if member is None or member.parsed != identity.certificate:
        raise InputError(
            f"The federation does not list {quoted(name)} with its present key. Send site.card "
            "to the analyst, and `dphot-party join` the federation file that comes back."
        )
