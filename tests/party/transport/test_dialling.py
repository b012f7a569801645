"""A node that dials out finds its way back by itself, and says what stands in its way."""

import base64
import json
import signal
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from dphot.errors import InputError
from dphot.protocol.identity import Identity
from dphot.transport import keepalive
from party.site.settings import DialOut, note_path
from party.site.setup import replace_key
from tests.support.commands import dphot_party, wait_until
from tests.support.network import free_port
from tests.support.proxy import HttpProxy
from tests.support.studies import make_study

PASSWORD = "p@ss:w/rd %41 é"
LOGIN = {"proxy_user": "north", "proxy_password_env": "PROXY_PASSWORD"}


@pytest.fixture
def network(make_network):
    """Only a dials out, and nothing runs yet."""
    return make_network(dialling=["a"])


@pytest.fixture
def behind_proxy(network, monkeypatch):
    """Starts a's node behind a new proxy."""
    monkeypatch.setenv("PROXY_PASSWORD", PASSWORD)
    with ExitStack() as stack:

        def start(target=network.relay_address, settings=LOGIN, **behaviour):
            proxy = stack.enter_context(closing(HttpProxy(target, **behaviour)))
            network.configure("a", dial_out={"proxy": proxy.address, **settings})
            return proxy

        yield start


def await_obstacle(network, kind):
    def found():
        obstacle = network.servers["a"].obstacle
        return obstacle and obstacle.kind == kind and obstacle.text

    return wait_until(found)


def test_a_study_passes_a_proxy_that_wants_a_login_and_sees_only_tls(
    network, behind_proxy, monkeypatch
):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    network.serve().start("b", "c")
    proxy = behind_proxy(login=f"north:{PASSWORD}")
    assert network.run(make_study(name="a-telling-name")).n == (90, 120)
    assert len(proxy.seen) > 2000 and b"a-telling-name" not in proxy.seen
    assert network.charged(1)


@pytest.mark.slow
def test_a_connection_that_was_dropped_in_silence_is_made_again(network, behind_proxy, monkeypatch):
    monkeypatch.setattr(keepalive, "PING_SECONDS", 2)
    network.serve().start("b", "c")
    proxy = behind_proxy()
    network.connected()
    proxy.forget()
    assert network.run(make_study(), timeout=60).n == (90, 120)
    assert proxy.connections > 1 and network.charged(1)


@pytest.mark.slow
def test_a_node_waits_for_dphot_serve_and_follows_its_restart(network):
    network.start()
    assert "whether `dphot serve` runs" in await_obstacle(network, "unreachable")
    network.serve().connected().serve()
    assert network.run(make_study()).n == (90, 120)


def test_a_proxy_that_intercepts_tls_is_named(network, behind_proxy, tmp_path):
    Identity.generate("the hospital's inspection").save(tmp_path / "proxy.key")
    proxy = behind_proxy(key_file=tmp_path / "proxy.key")
    assert f"The proxy {proxy.address} intercepts TLS" in await_obstacle(network, "intercepted")
    assert [entry.event for entry in network.events("a")][-1] == "join"


@pytest.mark.slow
def test_a_proxy_that_forbids_the_address_is_told_from_one_that_finds_nobody(network, behind_proxy):
    behind_proxy(target=f"127.0.0.1:{free_port()}")
    assert "allow CONNECT" in await_obstacle(network, "proxy_refuses")
    behind_proxy()
    assert "The proxy cannot reach" in await_obstacle(network, "unreachable")


@pytest.mark.slow
def test_a_wrong_password_is_named_but_never_shown_or_hammered(network, behind_proxy, monkeypatch):
    proxy = behind_proxy(login="north:another")
    await_obstacle(network, "proxy_login")
    network.stop("a")
    assert proxy.connections <= 3

    monkeypatch.setenv("GRPC_TRACE", "all")
    monkeypatch.setenv("GRPC_VERBOSITY", "debug")
    network.spawn("a")
    site = network.site_file("a")
    wait_until(lambda: "another user name" in dphot_party("health", "--site", site).err)
    network.stop("a")
    written = b"".join(file.read_bytes() for file in site.parent.iterdir())
    assert b"proxy_login" in written and b"w/rd" not in written
    assert base64.b64encode(f"north:{PASSWORD}".encode()) not in written


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"proxy": "http://north:hunter2@proxy:3128"}, "must not hold a user or password"),
        ({"proxy": "proxy"}, "a host and a port"),
        ({"proxy": "proxy:1", "proxy_password": "hunter2"}, "unknown key"),
        ({"proxy": "proxy:1", "proxy_user": "north"}, "needs both"),
        (LOGIN, "only together with proxy"),
    ],
)
def test_bad_proxy_settings_say_why_without_the_password(settings, cause):
    with pytest.raises(InputError, match=cause) as caught:
        DialOut.parse(settings)
    assert "hunter2" not in str(caught.value)


def test_a_node_does_not_start_without_its_proxys_password(network):
    settings = LOGIN | {"proxy": "http://127.0.0.1:1/", "proxy_password_env": "hunter2"}
    with pytest.raises(InputError, match="is not set") as caught:
        network.configure("a", dial_out=settings)
    assert "hunter2" not in str(caught.value)


def test_a_new_key_on_either_side_is_named(network):
    network.serve()
    network.cards["a"] = replace_key(network.site_file("a"), None)
    network.federate()
    network.start("a")
    assert "does not let this site in" in await_obstacle(network, "not_accepted")
    network.analyst.replace_key()
    network.serve().start("a")
    assert "`join` the new federation file" in await_obstacle(network, "wrong_certificate")


def listening_sockets(pid):
    links = {str(path.readlink()) for path in Path(f"/proc/{pid}/fd").iterdir() if path.exists()}
    tables = (Path(f"/proc/{pid}/net/{name}") for name in ("tcp", "tcp6"))
    rows = [row.split() for t in tables if t.exists() for row in t.read_text().splitlines()[1:]]
    return [row[1] for row in rows if row[3] == "0A" and f"socket:[{row[9]}]" in links]


@pytest.mark.slow
def test_health_needs_no_port_and_tells_the_nodes_states_apart(network):
    site = ("--site", network.site_file("a"))
    node, note = network.spawn("a"), note_path(network.site_file("a"))
    wait_until(lambda: "`dphot serve` runs" in dphot_party("health", *site).err)
    assert dphot_party("health", *site).status == 4
    network.serve()
    wait_until(lambda: dphot_party("health", *site).out == "serving\n")
    if Path("/proc/net/tcp").exists():
        assert listening_sockets("self") and not listening_sockets(node.pid)
    assert "already running" in dphot_party("serve", *site).err

    node.send_signal(signal.SIGSTOP)
    note.write_text(json.dumps(json.loads(note.read_text()) | {"time": 0}))
    assert "hung" in dphot_party("health", *site).err
    network.stop("a")
    assert note.exists() and "is not running" in dphot_party("health", *site).err
