"""`dphot serve` lets in pinned sites, each as itself, and local commands with the analyst's key."""

import socket
import stat
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from queue import SimpleQueue

import grpc
import pytest

from aggregator.transport import relay
from aggregator.transport.calling import Links, NoAnswer
from aggregator.transport.relay_client import SITE_HEADER, note_path
from dphot.errors import InputError, RefusedError, UnreachableError
from dphot.protocol.identity import Identity
from dphot.protocol.members import split_address
from dphot.protocol.messages import VERSION
from dphot.protocol.refusal import Reason, Refusal
from dphot.transport import presence, tls
from dphot.v1 import party_pb2, relay_pb2
from dphot.v1.party_pb2_grpc import PartyStub
from dphot.v1.relay_pb2_grpc import RelayStub
from party.site.settings import key_path
from tests.support.commands import dphot, wait_until
from tests.support.network import RELAY
from tests.support.studies import make_study

STATUS = party_pb2.StatusRequest(version=VERSION)


@pytest.fixture
def network(make_network):
    """a and b dial out, and c listens. Only `dphot serve` runs."""
    return make_network(dialling=["a", "b"]).serve()


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


def key_of(network, name):
    return Identity.load(key_path(network.site_file(name)))


def attend(network, stack, identity):
    """A stream that the test works by hand: its calls, and a function that replies."""
    pinned, replies = network.membership.aggregator.parsed, SimpleQueue()
    channel = stack.enter_context(tls.channel_to(identity, pinned, network.relay_address))
    stack.callback(replies.put, None)
    calls = RelayStub(channel).Attend(iter(replies.get, None), timeout=60)
    return calls, lambda **fields: replies.put(relay_pb2.Reply(**fields))


def admitted(network, stack, name):
    calls, reply = attend(network, stack, key_of(network, name))
    assert next(calls).number == 0
    return calls, reply


def ending(calls):
    with pytest.raises(grpc.RpcError) as caught:
        next(calls)
    return caught.value.code()


def ask(network, stack, name, request=STATUS, timeout=60):
    """The future of a site's answer or failure."""
    folder, site = network.analyst.folder, network.cards[name]
    pool = stack.enter_context(ThreadPoolExecutor(1))
    links = stack.enter_context(closing(Links(network.analyst.identity(), [site], timeout, folder)))

    def outcome():
        answers, failures = links.each(lambda link: link.call("Status", request))
        return (answers | failures)[name]

    return pool.submit(outcome)


def answer(budget):
    return party_pb2.StatusResponse(version=VERSION, budget_left=budget).SerializeToString()


def test_a_mixed_federation_runs_studies_and_passes_refusals_on(network):
    network.start()
    assert network.run(make_study(method="contrast")).n == (90, 120)
    network.configure("b", policy={"max_epsilon": 0.5})
    with pytest.raises(RefusedError, match=r"^b allows less ε"):
        network.run(make_study(name="dearer"))
    assert network.charged(1)
    shown = dphot("status", "--json", "--timeout", 30, "--dir", network.analyst.folder).json()
    assert shown["ready"] and shown["sites"]["a"]["address"] is None
    offers = dphot("columns", "--json", "--timeout", 30, "--dir", network.analyst.folder).json()
    assert offers["sites"]["a"] == offers["sites"]["c"]


def test_only_sites_that_are_pinned_as_dialling_out_are_let_in(network, stack):
    for identity, code in [
        (Identity.generate("a"), grpc.StatusCode.UNAVAILABLE),
        (network.analyst.identity(), grpc.StatusCode.UNAVAILABLE),
        (key_of(network, "c"), grpc.StatusCode.PERMISSION_DENIED),
    ]:
        assert ending(attend(network, stack, identity)[0]) is code
    assert not network.relay_log


def test_a_site_cannot_answer_a_call_that_went_to_another(network, stack):
    (calls, reply_as_a), (others, reply_as_b) = (admitted(network, stack, n) for n in "ab")
    to_a = ask(network, stack, "a")
    number = next(calls).number
    to_b = ask(network, stack, "b")
    assert next(others).number == number
    reply_as_b(number=number, response=answer("2"))
    reply_as_b(number=number, response=answer("3"))
    assert to_b.result().budget_left == "2" and not to_a.done()
    reply_as_a(number=number, response=answer("1"))
    assert to_a.result().budget_left == "1"


def test_a_sites_newer_stream_takes_over_its_unanswered_call(network, stack):
    older, _ = admitted(network, stack, "a")
    asked = ask(network, stack, "a")
    next(older)
    newer, reply = admitted(network, stack, "a")
    assert ending(older) is grpc.StatusCode.ABORTED
    reply(number=next(newer).number, response=answer("1"))
    assert asked.result().budget_left == "1"


def test_a_site_that_leaves_the_federation_is_hung_up_on_and_one_that_joins_let_in(network, stack):
    calls, _ = admitted(network, stack, "a")
    network.dialling.append("d")
    network.add_site("d")
    del network.cards["a"]
    network.federate()
    network.relay.pin(network.membership)
    assert ending(calls) is grpc.StatusCode.PERMISSION_DENIED
    assert ending(attend(network, stack, key_of(network, "a"))[0]) is grpc.StatusCode.UNAVAILABLE
    admitted(network, stack, "d")


def test_a_sites_own_words_are_never_shown(network, stack):
    calls, reply = admitted(network, stack, "a")
    asked = ask(network, stack, "a")
    reply(number=next(calls).number, refusal="Phone this number. " * 10_000)
    assert isinstance(refusal := asked.result(), Refusal) and refusal.reason is Reason.VERSION


def test_an_oversized_message_ends_the_stream_and_the_largest_allowed_passes(network, stack):
    calls, reply = admitted(network, stack, "a")
    largest = party_pb2.StatusRequest(federation="x" * (tls.MAX_MESSAGE_BYTES - 4))
    assert largest.ByteSize() == tls.MAX_MESSAGE_BYTES
    reply(number=1, response=bytes(tls.MAX_MESSAGE_BYTES + 2048))
    assert ending(calls) is not grpc.StatusCode.DEADLINE_EXCEEDED
    network.start("a")
    assert ask(network, stack, "a", largest).result().reason is Reason.VERSION


def test_connections_past_the_limit_are_dropped(network, stack, monkeypatch):
    monkeypatch.setattr(relay, "MOST_CONNECTIONS", 2)
    network.serve()
    first, _ = admitted(network, stack, "a")
    admitted(network, stack, "b")
    # Sooner than the handshake's own time limit would close it.
    with socket.create_connection(split_address(network.relay_address), 8) as third:
        assert third.recv(1) == b""
    assert first.is_active()


def test_only_the_holder_of_the_analysts_key_can_call_through_it(network):
    network.start("a").connected("a")
    note, own = note_path(network.analyst.folder), network.analyst.identity()
    local = presence.read(note)["address"]
    assert local.startswith("127.0.0.1:") and stat.S_IMODE(note.stat().st_mode) == 0o600
    request = party_pb2.StatusRequest(version=VERSION, federation=network.membership.fingerprint)
    headers = [(SITE_HEADER, network.cards["a"].certificate.encode())]

    def call(channel):
        with channel:
            return PartyStub(channel).Status(request, timeout=60, metadata=headers)

    anonymous = grpc.ssl_channel_credentials(own.certificate_pem())
    name = own.certificate.subject.rfc4514_string().removeprefix("CN=")
    options = [("grpc.enable_http_proxy", 0), ("grpc.ssl_target_name_override", name)]
    for channel in (
        grpc.insecure_channel(local, options[:1]),
        grpc.secure_channel(local, anonymous, options),
        tls.channel_to(Identity.generate("(aggregator)"), own.certificate, local),
        tls.channel_to(key_of(network, "b"), own.certificate, local),
        tls.channel_to(key_of(network, "b"), own.certificate, network.relay_address),
    ):
        with pytest.raises(grpc.RpcError):
            call(channel)
    assert "status" not in [entry.event for entry in network.events("a")]
    assert call(tls.channel_to(own, own.certificate, local)).budget_left == "10"


def test_a_stop_lets_a_call_in_progress_finish(network, stack):
    calls, reply = admitted(network, stack, "a")
    asked = ask(network, stack, "a")
    number = next(calls).number
    note = note_path(network.analyst.folder)
    local = split_address(presence.read(note)["address"])

    def is_refusing():
        with socket.socket() as probe:
            return probe.connect_ex(local) != 0

    with ThreadPoolExecutor(1) as pool:
        pool.submit(network.stop, RELAY)
        wait_until(is_refusing)
        reply(number=number, response=answer("1"))
    assert asked.result().budget_left == "1"
    assert ending(calls) is grpc.StatusCode.UNAVAILABLE and not note.exists()


def test_an_absent_site_is_told_from_an_absent_dphot_serve(network, stack):
    def kind():
        options = ("--site", "a", "--timeout", 0.3, "--json", "--dir", network.analyst.folder)
        outcome = dphot("status", *options)
        assert outcome.status == 4
        return outcome.json()["sites"]["a"]["problems"][0]["kind"]

    assert kind() == "unreachable"
    assert isinstance(ask(network, stack, "a", timeout=0.3).result(), NoAnswer)
    network.stop(RELAY)
    assert kind() == "serve_not_running"
    with pytest.raises(UnreachableError, match="a dials out, but `dphot serve` is not running"):
        network.run(make_study(), timeout=0.3)


def test_a_second_one_in_the_folder_is_refused_and_harms_nothing(network):
    analyst = network.analyst
    with pytest.raises(InputError, match="already running"):
        relay.Relay(analyst.identity(), network.membership, "127.0.0.1:0", analyst.folder, print)
    assert presence.read(note_path(analyst.folder))
