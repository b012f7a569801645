"""Mutual TLS between pinned certificates. There is no other way to connect."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import grpc
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from dphot.protocol.identity import Identity
from dphot.protocol.members import Member, Site

Options = Sequence[tuple[str, int | str]]

MAX_MESSAGE_BYTES = 2**20
COMMON_OPTIONS: Options = [("grpc.max_receive_message_length", MAX_MESSAGE_BYTES)]
# A message of the largest size still fits when the relay wraps it.
RELAYED_OPTIONS: Options = [("grpc.max_receive_message_length", MAX_MESSAGE_BYTES + 1024)]
SERVER_OPTIONS: Options = [
    # Otherwise a second server would silently share the port.
    ("grpc.so_reuseport", 0),
    ("grpc.server_handshake_timeout_ms", 10_000),
]


def server_credentials(identity: Identity, *callers: Member) -> grpc.ServerCredentials:
    """Lets in these members, and the server's own key for local commands."""
    pinned = "".join(member.certificate for member in callers).encode()
    return grpc.ssl_server_credentials(
        [(identity.key_pem(), identity.certificate_pem())],
        root_certificates=pinned + identity.certificate_pem(),
        require_client_auth=True,
    )


def changing_credentials(
    identity: Identity, pinned: Callable[[], Iterable[Member]]
) -> grpc.ServerCredentials:
    """Lets in those whom `pinned` lists at the time of each handshake."""
    trusted = b""

    def if_changed() -> grpc.ServerCertificateConfiguration | None:
        nonlocal trusted
        before, trusted = trusted, "".join(member.certificate for member in pinned()).encode()
        if trusted == before:
            return None
        own = [(identity.key_pem(), identity.certificate_pem())]
        return grpc.ssl_server_certificate_configuration(own, trusted)

    first = if_changed()
    assert first is not None, "a federation has a site"
    return grpc.dynamic_ssl_server_credentials(first, if_changed, True)  # type: ignore[arg-type]


def proven_certificate(context: grpc.ServicerContext) -> bytes | None:
    """The caller's certificate in PEM."""
    shown: list[Any] = list(context.auth_context().get("x509_pem_cert", ()))
    return shown[0] if len(shown) == 1 else None


def open_channel(identity: Identity, site: Site, options: Options = COMMON_OPTIONS) -> grpc.Channel:
    """A channel to a site that listens."""
    assert site.address is not None
    return channel_to(identity, site.parsed, site.address, options)


def channel_to(
    identity: Identity, pinned: x509.Certificate, address: str, options: Options = COMMON_OPTIONS
) -> grpc.Channel:
    """A channel that accepts only this certificate, whatever is at the address."""
    credentials = grpc.ssl_channel_credentials(
        pinned.public_bytes(Encoding.PEM), identity.key_pem(), identity.certificate_pem()
    )
    names = pinned.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    options = [
        *options,
        ("grpc.ssl_target_name_override", names.get_values_for_type(x509.DNSName)[0]),
        # Otherwise https_proxy would capture even loopback.
        ("grpc.enable_http_proxy", 0),
        # A site that restarts must be found again within a call's patience.
        ("grpc.initial_reconnect_backoff_ms", 100),
        ("grpc.max_reconnect_backoff_ms", 1000),
        ("grpc.use_local_subchannel_pool", 1),
    ]
    # With the scheme spelled out, a host named "unix" cannot choose another kind of socket.
    return grpc.secure_channel(f"dns:///{address}", credentials, options)
