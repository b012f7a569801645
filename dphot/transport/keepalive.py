"""HTTP/2 pings, which keep a firewall from forgetting a connection and find out when it has."""

from dphot.transport.tls import Options

# Well under the minute after which the least patient firewalls and proxies drop a connection.
PING_SECONDS = 10.0
# gRPC sends no pings closer together than this.
_LEAST_SECONDS = 1
# By default gRPC sends two pings after a request, and a third no sooner than this.
_THROTTLE_SECONDS = 60


def _pinging(every: float, patience: float) -> Options:
    every_ms, patience_ms = (round(1000 * max(s, _LEAST_SECONDS)) for s in (every, patience))
    return [
        ("grpc.keepalive_time_ms", every_ms),
        ("grpc.keepalive_timeout_ms", patience_ms),
        ("grpc.http2.ping_timeout_ms", patience_ms),
    ]


def for_calls(timeout: float) -> Options:
    """For calls to a listening node: a dead connection is found with time left to call again.

    A first-release node hangs up on the fourth ping since it last answered, and gRPC spends one
    on measuring bandwidth. So there are at most two in a call, and none between calls: an idle
    connection is closed instead, before a firewall can forget it.
    """
    every = timeout / 4 if timeout <= _THROTTLE_SECONDS else timeout / 2
    idle = ("grpc.client_idle_timeout_ms", round(2000 * PING_SECONDS))
    return [*_pinging(every, timeout / 4), idle]


def for_dialling() -> Options:
    """For a node's stream to `dphot serve`, which may carry nothing for months."""
    return [*_pinging(PING_SECONDS, PING_SECONDS), ("grpc.http2.max_pings_without_data", 0)]


def for_servers() -> Options:
    """A server pings later than its callers, so only those that have fallen silent."""
    return [
        *_pinging(1.5 * PING_SECONDS, PING_SECONDS),
        ("grpc.keepalive_permit_without_calls", 1),
        ("grpc.http2.min_ping_interval_without_data_ms", 500 * _LEAST_SECONDS),
    ]
