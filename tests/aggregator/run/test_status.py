"""`dphot status` names each problem with its fix."""

from datetime import timedelta

import pytest

from dphot.protocol.identity import Identity
from party.site.settings import key_path
from party.site.setup import replace_key
from tests.support.commands import dphot
from tests.support.studies import write_study


def status(network, *arguments, timeout=20):
    options = ("--dir", network.analyst.folder, "--timeout", timeout, "--json")
    outcome = dphot("status", *arguments, *options)
    sites = outcome.json()["sites"]
    return outcome.status, {n: [p["kind"] for p in s["problems"]] for n, s in sites.items()}


def with_certificate(network, name, valid_for):
    identity = Identity.generate(name, valid_for)
    identity.save(key_path(network.site_file(name)))
    card = network.cards[name]
    network.cards[name] = card.parse(
        card.model_dump() | {"certificate": identity.certificate_pem().decode()}
    )
    network.federate()


def test_a_sound_federation_is_ready_and_asking_costs_nothing(network, tmp_path):
    assert status(network, write_study(tmp_path / "s.toml")) == (0, {"a": [], "b": [], "c": []})
    shown = dphot("status", "--dir", network.analyst.folder, "--timeout", 20).out
    assert shown.count("10   ready") == 3 and network.charged(0)


def test_every_sites_problems_come_at_once(network, tmp_path):
    network.configure("a", policy={"budget": 0.5})
    (network.folder / "b" / "patients.csv").unlink()
    network.configure("c", variables={"v2": {"column": "v0"}})
    study = write_study(tmp_path / "s.toml", d=3)
    assert status(network, study) == (
        3,
        {"a": ["variable", "budget"], "b": ["variable", "data_not_ready"], "c": []},
    )
    text = dphot("status", study, "--dir", network.analyst.folder, "--timeout", 20).out
    assert 'a does not offer the variable "v2". Leave it out, or ask the site to list it.' in text


def test_a_site_that_is_down_is_unreachable(network):
    network.stop("b")
    assert status(network, "--site", "b", timeout=0.3) == (4, {"b": ["unreachable"]})


def test_a_replaced_key_is_a_wrong_certificate(network):
    listed = network.membership
    network.cards["b"] = replace_key(network.site_file("b"), None)
    network.federate(["b"])
    network.start("b")
    network.analyst.write_federation(listed.sites)
    assert status(network, "--site", "b", timeout=0.3) == (4, {"b": ["wrong_certificate"]})


def test_a_site_with_another_federation_file_says_so(network):
    network.add_site("d")
    network.federate(["a", "c", "d"])
    network.start()
    assert status(network) == (3, {"a": [], "b": ["federation"], "c": [], "d": []})


def test_a_site_that_does_not_know_the_new_aggregator_key_is_told_apart(network):
    assert dphot("init", "--new-key", "--dir", network.analyst.folder).status == 0
    assert status(network, "--site", "a", timeout=0.3) == (4, {"a": ["aggregator_not_accepted"]})


def test_another_protocol_version_is_named(network, monkeypatch):
    monkeypatch.setattr("party.guard.dispatcher.VERSION", 2)
    assert status(network, "--site", "a") == (3, {"a": ["version"]})


@pytest.mark.parametrize(
    ("valid_for", "expected"),
    [(timedelta(days=29), (0, ["expiring_certificate"])), (timedelta(days=31), (0, []))],
)
def test_a_certificate_near_its_end_is_a_warning(make_network, valid_for, expected):
    network = make_network()
    with_certificate(network, "a", valid_for)
    exit_status, kinds = status(network.start())
    assert (exit_status, kinds["a"]) == expected


def test_an_expired_certificate_is_named(make_network):
    network = make_network()
    with_certificate(network, "a", timedelta(hours=-1))
    assert status(network, "--site", "a", timeout=0.3) == (4, {"a": ["expired_certificate"]})
