"""Nothing from a patient reaches the aggregator, the log or the audit log in the clear."""

import json
import logging

import pytest

from dphot.errors import RefusedError
from party.guard.session import _Round
from tests.support.driver import Driver, refused
from tests.support.studies import make_study

SECRET = "Jane-Doe-12O"


@pytest.fixture
def written(network, caplog):
    """All that site a has logged or audited."""
    caplog.set_level(logging.DEBUG)
    return lambda: caplog.text + json.dumps([entry.details for entry in network.events("a")])


def test_a_bad_cell_is_only_data_not_ready(network, written):
    with (network.folder / "a" / "patients.csv").open("a") as file:
        file.write(f"yes,{SECRET},1\n")
    network.start("a", from_file=True)
    with refused("DATA_NOT_READY"):
        Driver(network, make_study()).open_at("a")
    with pytest.raises(RefusedError, match=r"^a says that its data is not ready"):
        network.run(make_study())
    assert "DATA_NOT_READY" in written() and SECRET not in written()
    assert network.charged(0)


def test_a_repeated_patient_is_refused(network):
    rows = "".join(f"{index % 19},yes,0.1,0.2\n" for index in range(20))
    (network.folder / "a" / "patients.csv").write_text("id,arm,v0,v1\n" + rows)
    network.start("a", from_file=True)
    assert Driver(network, make_study()).open_at("a").site == "a"
    network.configure("a", data={"id": "id"})
    network.start("a", from_file=True)
    with refused("DATA_NOT_READY"):
        Driver(network, make_study()).open_at("a")


def test_an_unexpected_error_leaves_without_its_text(network, written):
    def fail(_name, _study):
        raise KeyError(SECRET)

    network.summarise = fail
    with refused("INTERNAL"):
        Driver(network, make_study()).open_at("a")
    assert "KeyError at test_discretion.py" in written() and SECRET not in written()


@pytest.mark.parametrize("method", ["paper", "contrast"])
def test_what_a_site_logs_does_not_depend_on_its_patients(network, caplog, method):
    caplog.set_level(logging.INFO, "dphot.party")
    network.rows["b"] = tuple(group[:11] for group in network.rows["b"])
    network.run(make_study(method=method))
    of_a, of_b = (
        [(e.event, e.details) for e in network.events(name)[3:] if e.details.get("ready", True)]
        for name in "ab"
    )
    assert of_a == of_b
    lines = [json.loads(record.message) for record in caplog.records]
    entries = [entry for name in "abc" for entry in network.events(name)]
    requests = [e for e in entries if "outcome" in e.details or e.event == "study"]
    assert len(lines) == len(requests)
    allowed = {"time", "level", "event", "peer", "ms"}.union(*(e.details for e in requests))
    assert set().union(*lines) == allowed


def test_secrets_have_no_telling_repr(network):
    driver = Driver(network, make_study()).open()
    driver.keys[1].pairs = False  # so that the site has a seal of each kind
    driver.share()
    node = network.nodes["a"]
    session = node.sessions.get(driver.session)
    summary = session.reading.result()
    assert isinstance(session._round, _Round)
    keys = session._round.keys
    sealing = session._sealer, keys, *keys.peers.values()
    for secret in (node, node.identity, summary, summary.first, session._round, *sealing):
        assert repr(secret) == object.__repr__(secret)
    assert repr(session._round.outgoing[0]) == "SealedShare(sender='a', recipient='b')"
