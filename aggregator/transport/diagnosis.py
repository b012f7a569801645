"""Finding out why a site does not answer."""

import socket
import ssl
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from cryptography.hazmat.primitives.serialization import Encoding

from aggregator.transport.calling import Link
from dphot.errors import UnreachableError
from dphot.protocol.members import Member, split_address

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
    if left < timedelta(0):
        text = f"has a certificate that expired on {day}. {fix}"
        return [Problem("expired_certificate", text, UnreachableError.exit_status)]
    if left < _EXPIRY_NOTICE:
        text = f"has a certificate that expires on {day}. {fix}"
        return [Problem("expiring_certificate", text, 0)]
    return []


def diagnose(link: Link) -> Problem:
    """gRPC calls every such failure "unavailable", so look at the bare connection."""
    site = link.site
    try:
        shown = _certificate_at(site.place)
    except TimeoutError:
        kind, text = "unreachable", "does not answer. It may be hung, or behind a firewall"
    except ssl.SSLError:
        kind, text = "unreachable", "has an address at which something else listens. Check it"
    except (OSError, UnicodeError):
        kind, text = "unreachable", "is unreachable. Check that its node runs, at this address"
    else:
        if shown == site.parsed.public_bytes(Encoding.DER):
            kind = "aggregator_not_accepted"
            text = (
                "is up, but does not answer this aggregator. If it is not hung, it has pinned "
                "another federation file: send it this one, to `dphot-party join` and restart"
            )
        else:
            kind = "wrong_certificate"
            text = (
                "shows another certificate than the pinned one. If it has replaced its key, give "
                "its new card to `dphot federation` and have it restart; if not, check the address"
            )
    return Problem(kind, f"{text} ({site.address}).", UnreachableError.exit_status)


def _certificate_at(address: str) -> bytes | None:
    """Unverified, and only for the diagnosis: nothing is sent over this connection."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = False
    context.verify_mode = ssl.CERT_NONE
    context.set_alpn_protocols(["h2"])
    with (
        socket.create_connection(split_address(address), _PROBE_SECONDS) as connection,
        context.wrap_socket(connection) as tls,
    ):
        return tls.getpeercert(binary_form=True)
