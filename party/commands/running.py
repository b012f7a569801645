"""`dphot-party serve` and `health`."""

from dphot.console.terminal import say
from dphot.errors import InputError, UnreachableError
from party.commands.options import SITE_FILE, SiteOption

_HEALTH_SECONDS = 5


def serve(site: SiteOption = SITE_FILE) -> None:
    """Run the node until SIGTERM or Ctrl-C."""
    import logging

    from party.guard import log
    from party.site.loading import load_node
    from party.site.settings import read_site
    from party.transport import listening

    log.log_to_stderr()
    settings = read_site(site)
    with load_node(site, settings) as node:
        try:
            node.probe()
        except InputError:
            log.log_event("data", logging.WARNING, problem="not ready; run `dphot-party check`")
        listening.serve(node, settings.listen)


def health(site: SiteOption = SITE_FILE) -> None:
    """Ask this machine's node whether it is serving. Exits with 4 if it is not."""
    import grpc
    from grpc_health.v1 import health_pb2, health_pb2_grpc

    from dphot.protocol.identity import Identity
    from dphot.protocol.members import Site, split_address
    from dphot.transport.tls import open_channel
    from party.site.settings import key_path, read_site

    settings, identity = read_site(site), Identity.load(key_path(site))
    host, port = split_address(settings.listen)
    address = {"0.0.0.0": f"127.0.0.1:{port}", "::": f"[::1]:{port}"}.get(host, settings.listen)
    certificate = identity.certificate_pem().decode()
    itself = Site.parse({"name": settings.name, "certificate": certificate, "address": address})
    with open_channel(identity, itself) as channel:
        try:
            stub = health_pb2_grpc.HealthStub(channel)
            status = stub.Check(health_pb2.HealthCheckRequest(), timeout=_HEALTH_SECONDS).status
        except grpc.RpcError:
            status = None
    if status != health_pb2.HealthCheckResponse.SERVING:
        raise UnreachableError(f"This site's node is not serving on {address}.")
    say("serving")


def local_party() -> None:
    """Be one party of `dphot demo` or `dphot local`. Internal."""
    from party.commands import local_party

    local_party.take_part()
