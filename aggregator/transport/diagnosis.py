"""Finding out why a site does not answer."""

import socket
import ssl
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from aggregator.transport.calling import NO_RELAY, Link
from dphot.errors import UnreachableError
from dphot.protocol.members import Member, Site, split_address
from dphot.transport.probe import certificate_on, is_pinned

_EXPIRY_NOTICE = timedelta(days=30)
_PROBE_SECONDS = 2


@dataclass(frozen=True)
class Problem:
    """`text` continues a sentence after the member's name. A warning has exit status 0."""

    kind: str
    text: str
    exit_status: int


def certificate_problems(member: Member, command: str) -> list[Problem]:
    left, day = member.expires - datetime.now(UTC), member.expires.date()
    fix = (
        f"Replace it with `{command} init --new-key`, then have all sites join the new federation."
    )
    if datetime.now(UTC) < member.valid_from:
        text = (
            f"has a certificate that is not valid until {member.valid_from:%Y-%m-%d %H:%M} UTC. "
            "This machine's clock is behind, or the one that made the key was ahead. Set the "
            f"clock right. If the key is at fault: {fix}"
        )
        return [Problem("early_certificate", text, UnreachableError.exit_status)]
    if left < timedelta(0):
        text = f"has a certificate that expired on {day}. {fix}"
        return [Problem("expired_certificate", text, UnreachableError.exit_status)]
    if left < _EXPIRY_NOTICE:
        text = f"has a certificate that expires on {day}. {fix}"
        return [Problem("expiring_certificate", text, 0)]
    return []


def diagnose(link: Link) -> Problem:
    """Why a site whose own certificate is valid gave no answer."""
    own = link.identity.certificate
    if not own.not_valid_before_utc <= datetime.now(UTC) <= own.not_valid_after_utc:
        kind, text = "unreachable", "cannot be reached until the aggregator's certificate is valid."
    elif link.site.address is not None:
        kind, text = _look_at(link.site, link.site.address)
    elif link.relay.stub() is None:
        kind, text = "serve_not_running", NO_RELAY
    else:
        kind = "unreachable"
        text = (
            "dials out, and does not answer through `dphot serve`. At the site, "
            "`dphot-party health` says why."
        )
    return Problem(kind, text, UnreachableError.exit_status)


def _look_at(site: Site, address: str) -> tuple[str, str]:
    try:
        with socket.create_connection(split_address(address), _PROBE_SECONDS) as connection:
            shown = certificate_on(connection, site)
    except TimeoutError:
        kind, text = "unreachable", "does not answer. It may be hung, or behind a firewall"
    except ssl.SSLError:
        kind, text = "unreachable", "has an address at which something else listens. Check it"
    except (OSError, UnicodeError):
        kind, text = "unreachable", "is unreachable. Check that its node runs, at this address"
    else:
        if is_pinned(shown, site):
            kind = "aggregator_not_accepted"
            text = (
                "is up, but does not answer this aggregator. Unless it is hung or its clock is "
                "wrong, it has pinned another federation file: send it this one, to "
                "`dphot-party join` and restart"
            )
        else:
            kind = "wrong_certificate"
            text = (
                "shows another certificate than the pinned one. If it has replaced its key, give "
                "its new card to `dphot federation` and have it restart; if not, check the address"
            )
    return kind, f"{text} ({address})."
