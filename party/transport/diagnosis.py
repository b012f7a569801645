"""Finding out why a node cannot reach `dphot serve`.

Every text here is our own. A proxy's words are never repeated, since they may echo its password.
"""

import socket
import ssl
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from http import HTTPStatus
from http.client import HTTPException, HTTPResponse

from cryptography import x509

from dphot.protocol.members import Member, split_address
from dphot.transport.probe import certificate_on, is_pinned
from party.transport.route import Route

_PROBE_SECONDS = 5


@dataclass(frozen=True)
class Obstacle:
    kind: str
    text: str


LOST = Obstacle("lost", "The connection was lost. The node is calling again.")
REPLACED = Obstacle("replaced", "Another node has connected with this site's key. Run only one.")
NOT_LISTED = Obstacle(
    "not_listed",
    "The analyst's federation file does not list this site as one that dials out. Send the "
    "analyst site.card, or ask for `dphot federation --address SITE=none`.",
)
WRONG_LOGIN = Obstacle(
    "proxy_login",
    "The proxy wants another user name or password. Check proxy_user and proxy_password_env under "
    "[dial_out], and restart. The proxy must allow Basic authentication.",
)


def diagnose(route: Route, site: Member) -> Obstacle:
    for whose, member in (("This site's", site), ("The aggregator's", route.aggregator)):
        if not member.valid_from <= datetime.now(UTC) <= member.expires:
            return Obstacle(
                "certificate_dates",
                f"{whose} certificate is valid only from {member.valid_from.date()} to "
                f"{member.expires.date()}. Check this machine's clock; if it is right, the "
                "certificate's owner needs `init --new-key`.",
            )
    try:
        connection = socket.create_connection(
            split_address(route.proxy or route.address), _PROBE_SECONDS
        )
    except (OSError, UnicodeError):
        if route.proxy:
            return Obstacle("no_proxy", f"The proxy {route.proxy} is unreachable. Check it.")
        return Obstacle(
            "unreachable",
            f"Nothing answers at {route.address}. Ask the analyst whether `dphot serve` runs. If "
            "this network needs a proxy, name it under [dial_out].",
        )
    with connection:
        return (_tunnel(connection, route) if route.proxy else None) or _look(connection, route)


def _tunnel(connection: socket.socket, route: Route) -> Obstacle | None:
    lines = [f"CONNECT {route.address} HTTP/1.0", f"Host: {route.address}"]
    lines += [f"Proxy-Authorization: {route.login}"] if route.login else []
    try:
        connection.sendall("\r\n".join([*lines, "", ""]).encode())
        with closing(HTTPResponse(connection, method="CONNECT")) as response:
            response.begin()
    except (OSError, HTTPException):
        return Obstacle(
            "no_proxy",
            f"{route.proxy} gives no answer of an HTTP proxy. Check its address, and ask the "
            f"analyst whether `dphot serve` runs at {route.address}.",
        )
    status = response.status
    if HTTPStatus.OK <= status < HTTPStatus.MULTIPLE_CHOICES:
        return None
    if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.PROXY_AUTHENTICATION_REQUIRED):
        return WRONG_LOGIN
    if status < HTTPStatus.INTERNAL_SERVER_ERROR:
        return Obstacle(
            "proxy_refuses",
            f"The proxy refuses a tunnel to {route.address} (HTTP {status}). Ask its "
            "administrator to allow CONNECT to that host and port.",
        )
    return Obstacle(
        "unreachable",
        f"The proxy cannot reach {route.address} (HTTP {status}). Ask the analyst whether "
        "`dphot serve` runs.",
    )


def _look(connection: socket.socket, route: Route) -> Obstacle:
    try:
        shown = certificate_on(connection, route.aggregator)
    except (ssl.SSLError, OSError):
        return Obstacle(
            "no_tls",
            f"No TLS handshake succeeds with {route}. Something else listens there, or a proxy or "
            "firewall that inspects TLS stops it. Check the address, and ask for an exemption.",
        )
    if is_pinned(shown, route.aggregator):
        return Obstacle(
            "not_accepted",
            "`dphot serve` runs, but does not let this site in. Send the analyst site.card, and "
            "`join` the federation file that comes back.",
        )
    if _is_self_made_as(shown, route.aggregator):
        return Obstacle(
            "wrong_certificate",
            f"{route.address} shows another aggregator's key than the pinned one. If the analyst "
            "has replaced it, `join` the new federation file and restart.",
        )
    culprit = (
        f"The proxy {route.proxy} intercepts TLS"
        if route.proxy
        else "A firewall intercepts TLS, or the address is wrong"
    )
    return Obstacle(
        "intercepted",
        f"{culprit}: the certificate that arrives is not the aggregator's. dphot trusts no other, "
        f"so ask for {route.address} to be exempt from TLS inspection.",
    )


def _is_self_made_as(shown: bytes, member: Member) -> bool:
    """An interceptor may copy the subject, but signs as itself."""
    with suppress(ValueError, x509.InvalidVersion):
        return x509.load_der_x509_certificate(shown).issuer == member.parsed.issuer
    return False
