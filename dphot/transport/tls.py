"""Mutual TLS between pinned certificates. There is no other way to connect."""

import grpc

from dphot.protocol.identity import Identity, tls_name
from dphot.protocol.members import Member, Site

MAX_MESSAGE_BYTES = 2**20
COMMON_OPTIONS = [("grpc.max_receive_message_length", MAX_MESSAGE_BYTES)]


def server_credentials(identity: Identity, aggregator: Member) -> grpc.ServerCredentials:
    """Lets in the aggregator, and the site itself for health checks."""
    return grpc.ssl_server_credentials(
        [(identity.key_pem(), identity.certificate_pem())],
        root_certificates=aggregator.certificate.encode() + identity.certificate_pem(),
        require_client_auth=True,
    )


def open_channel(identity: Identity, site: Site) -> grpc.Channel:
    """A channel that accepts only this site's certificate, at whatever address it has."""
    credentials = grpc.ssl_channel_credentials(
        site.certificate.encode(), identity.key_pem(), identity.certificate_pem()
    )
    options = [
        *COMMON_OPTIONS,
        ("grpc.ssl_target_name_override", tls_name(site.name)),
        # Otherwise https_proxy would capture even loopback.
        ("grpc.enable_http_proxy", 0),
        # A site that restarts must be found again within a call's patience.
        ("grpc.initial_reconnect_backoff_ms", 100),
        ("grpc.max_reconnect_backoff_ms", 1000),
        ("grpc.use_local_subchannel_pool", 1),
    ]
    # With the scheme spelled out, a host named "unix" cannot choose another kind of socket.
    return grpc.secure_channel(f"dns:///{site.address}", credentials, options)
