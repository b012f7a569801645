"""`dphot status` blames a certificate's dates, not the federation file."""

from datetime import timedelta

import pytest

from dphot.protocol import identity
from party.site.setup import replace_key
from tests.support.commands import dphot


@pytest.fixture
def clock_ahead(monkeypatch):
    """Keys are made as by a machine whose clock is two days ahead."""
    return lambda: monkeypatch.setattr(identity, "_BACKDATED", timedelta(days=-1))


def status_of_a(network):
    network.federate()
    network.start("a")
    options = ("--site", "a", "--timeout", 0.3, "--json", "--dir", network.analyst.folder)
    outcome = dphot("status", *options)
    assert outcome.status == 4 and "another federation file" not in outcome.out
    shown = outcome.json()
    return [[p["kind"] for p in of["problems"]] for of in (shown, shown["sites"]["a"])]


def test_a_sites_certificate_that_is_not_yet_valid_is_named(make_network, clock_ahead):
    network = make_network()
    clock_ahead()
    network.cards["a"] = replace_key(network.site_file("a"), None)
    assert status_of_a(network) == [[], ["early_certificate"]]


def test_the_aggregators_own_is_not_blamed_on_the_site(make_network, clock_ahead):
    network = make_network()
    clock_ahead()
    network.analyst.replace_key()
    assert status_of_a(network) == [["early_certificate"], ["unreachable"]]
