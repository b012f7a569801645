"""Looking at a bare connection, since gRPC calls every failure to connect "unavailable"."""

import socket
import ssl

from cryptography.hazmat.primitives.serialization import Encoding

from dphot.protocol.identity import tls_name
from dphot.protocol.members import Member


def certificate_on(connection: socket.socket, expected: Member) -> bytes:
    """What the other end shows, in DER. It is unverified, so nothing is sent to it."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = False
    context.verify_mode = ssl.CERT_NONE
    context.set_alpn_protocols(["h2"])
    # With gRPC's server name, a firewall treats this connection as it treats the real one.
    with context.wrap_socket(connection, server_hostname=tls_name(expected.name)) as tls:
        return tls.getpeercert(binary_form=True) or b""


def is_pinned(shown: bytes, member: Member) -> bool:
    return shown == member.parsed.public_bytes(Encoding.DER)
