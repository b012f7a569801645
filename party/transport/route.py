"""The way from a node to `dphot serve`: direct, or through an HTTP proxy."""

import base64
import os
from dataclasses import dataclass, field

import grpc

from dphot.errors import InputError
from dphot.protocol.identity import Identity
from dphot.protocol.members import Aggregator, Member
from dphot.transport import keepalive, tls
from party.site.settings import DialOut


@dataclass(frozen=True)
class Route:
    """`login` is the value of the Proxy-Authorization header, and as secret as the password."""

    aggregator: Member
    address: str
    proxy: str | None = None
    login: str | None = field(default=None, repr=False)

    def __str__(self) -> str:
        return f"{self.address} through the proxy {self.proxy}" if self.proxy else self.address

    def open_channel(self, identity: Identity) -> grpc.Channel:
        options = [*tls.RELAYED_OPTIONS, *keepalive.for_dialling()]
        # gRPC's own proxy URL would let no_proxy overrule the site file, and cannot hold every
        # password. These are the two settings that it turns such a URL into.
        if self.proxy:
            options.append(("grpc.http_connect_server", self.address))
        if self.login:
            options.append(("grpc.http_connect_headers", f"Proxy-Authorization:{self.login}"))
        return tls.channel_to(identity, self.aggregator.parsed, self.proxy or self.address, options)


def find_route(settings: DialOut, aggregator: Aggregator) -> Route:
    return Route(aggregator, address_of(aggregator), settings.proxy, _login(settings))


def address_of(aggregator: Aggregator) -> str:
    if aggregator.address is None:
        raise InputError(
            "This site dials out, but the federation does not say where to. Have the analyst run "
            "`dphot federation --aggregator-address HOST:PORT`, and `join` that file."
        )
    return aggregator.address


def _login(settings: DialOut) -> str | None:
    if settings.proxy_password_env is None:
        return None
    password = os.environ.get(settings.proxy_password_env)
    if not password:
        # The name is not repeated, in case the password itself was written in its place.
        raise InputError(
            "The environment variable that dial_out.proxy_password_env names is not set. Set it "
            "to the proxy's password."
        )
    # gRPC's traces would print the header. It reads this variable when its first channel opens.
    os.environ.pop("GRPC_TRACE", None)
    pair = f"{settings.proxy_user}:{password}".encode(errors="surrogateescape")
    return f"Basic {base64.b64encode(pair).decode()}"
