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
from dphot.protocol.members import Card, Membership, Site, check_address, read_card, split_address
from dphot.storage.files import parse_toml, write_file
from dphot.text import USUAL_ANSWERS, plain_decimal, quoted
from party.guard.ledger.ledger import Ledger
from party.site.settings import SiteFile, card_path, key_path, ledger_path, read_site

EXACT_COUNTS_NOTICE = (
    "This site gives exact group sizes, so cheap studies can be subtracted to show one patient's "
    "group, such as a diagnosis. To refuse that, set exact_counts = false under [policy]."
)
_LISTENING = """\
# Where the node listens. To let the aggregator in, use "0.0.0.0:{port}", which is every
# IPv4 and IPv6 address, and open that port to the aggregator alone.
listen = "127.0.0.1:{port}"
"""
_DIALLING = """\
# The node opens no port. It calls the aggregator at the address in the federation file.
[dial_out]
# If this network reaches the outside only through an HTTP proxy:
# proxy = "proxy.hospital.example:3128"
# If that wants a login, the user, and the environment variable that holds the password:
# proxy_user = "dphot"
# proxy_password_env = "DPHOT_PROXY_PASSWORD"
"""


def site_text(
    name: str,
    address: str | None,
    *,
    data: str,
    budget: Decimal,
    variables: Sequence[str],
    groups: Sequence[str],
    exact_totals: bool,
    exact_counts: bool = True,
    id_column: str | None = None,
    yes_no: Sequence[str] = (),
) -> str:
    """The commented site file. The node listens on loopback at the address's port, or dials out."""
    connection = _DIALLING
    if address is not None:
        connection = _LISTENING.format(port=split_address(check_address(address, "--address"))[1])
    template = Template(files("party.site").joinpath("template.toml").read_text("utf-8"))
    text = template.substitute(
        name=_toml(name),
        connection=connection,
        budget=plain_decimal(budget),
        exact_totals=_toml(exact_totals),
        exact_counts=_toml(exact_counts),
        data=_toml(data),
        id='# id = "patient_id"' if id_column is None else f"id = {_toml(id_column)}",
        variables="".join(f"{_toml(column)} = {{}}\n" for column in variables)
        + "".join(map(_yes_no_line, yes_no)),
        groups="".join(map(_group_line, groups)),
    )
    return text.rstrip("\n") + "\n"


def _toml(value: str | bool | list[str]) -> str:
    # JSON's string escapes are all valid in TOML.
    return json.dumps(value, ensure_ascii=False)


def _group_line(option: str) -> str:
    """Levels come at least in pairs, so without a comma an equals sign is part of the name."""
    column, _, listed = option.partition("=")
    if "," not in listed:
        return f"{_toml(option)} = {{}}\n"
    levels = [level.strip() for level in listed.split(",")]
    return f"{_toml(column.strip())} = {{ levels = {_toml(levels)} }}\n"


def _yes_no_line(option: str) -> str:
    column, equals, listed = option.partition("=")
    labels = [label.strip() for label in listed.split(",")]
    if equals and (len(labels) != 2 or not all(labels)):
        raise InputError(
            f"--yes-no {quoted(option)} must be COLUMN=YES,NO, as in died=1,2. More labels can be "
            "listed in the site file."
        )
    yes, no = ([label] for label in labels) if equals else USUAL_ANSWERS.values()
    return f"{_toml(column.strip())} = {{ yes = {_toml(yes)}, no = {_toml(no)} }}\n"


def create_site(site_file: Path, text: str, address: str | None) -> Site:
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
    site = read_site(site_file)
    name = site.name
    if site.dial_out is None:
        address = address or read_card(card_path(site_file)).address
        if address is None:
            raise InputError("This site now listens, so its card needs --address HOST:PORT.")
    elif address:
        raise InputError("This site dials out, so it has no address. Leave out --address.")
    identity = Identity.generate(name)
    certificate = identity.certificate_pem().decode()
    member = Site.parse({"name": name, "certificate": certificate, "address": address})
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
