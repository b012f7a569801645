"""Setting up a federation and changing it, with the commands that people use."""

import stat
from datetime import timedelta

import pytest

from dphot.protocol.identity import Identity
from dphot.protocol.members import read_card
from party.site.settings import card_path, key_path, read_site
from tests.support.commands import dphot, dphot_party
from tests.support.network import free_port
from tests.support.studies import make_study


def gather(network, *arguments):
    outcome = dphot("federation", *arguments, "--dir", network.analyst.folder)
    if outcome.status == 0:
        network.membership = network.analyst.membership()
    return outcome


def join(network, name, *arguments, answer=None):
    file, site = network.analyst.federation_file, network.site_file(name)
    return dphot_party("join", file, "--site", site, *arguments, answer=answer)


def rejoin_all(network):
    for name in network.cards:
        assert join(network, name, answer="y\n").status == 0
    network.start()


def test_init_makes_a_private_key_a_commented_file_and_a_public_card(tmp_path):
    site, name = tmp_path / "new" / "site.toml", 'St "Mary\'s" $x \\ Ωmega 🏥'
    options = ("--variable", "a.b", "--group", "g = {}", "--budget", "0.3", "--site", site)
    assert dphot_party("init", name, *options).status == 0
    for secret in ("site.key", "ledger.sqlite"):
        assert stat.S_IMODE(site.with_name(secret).stat().st_mode) == 0o600
    settings = read_site(site)
    assert (settings.name, list(settings.variables), list(settings.groups)) == (
        name,
        ["a.b"],
        ["g = {}"],
    )
    assert (settings.listen, str(settings.policy.budget)) == ("127.0.0.1:7443", "0.3")
    assert read_card(card_path(site)).name == name and "PRIVATE" not in card_path(site).read_text()
    key = key_path(site).read_bytes()
    assert "exists already" in dphot_party("init", "other", "--site", site).err
    assert key_path(site).read_bytes() == key
    assert "joined no federation" in dphot_party("serve", "--site", site).err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "Name the site"),
        (["x", "--address", "nowhere"], "a host and a port"),
        (["x", "--address", "h:70000"], "a host and a port"),
        (["x", "--budget", "lots"], "--budget must be a number"),
        (["x", "--budget", "-1"], "--budget must be a number"),
        (["x\n"], "control characters"),
        (["x", "--variable", "a", "--group", "A"], "cannot be both"),
    ],
)
def test_a_bad_init_says_why_and_leaves_nothing(tmp_path, arguments, cause):
    outcome = dphot_party("init", *arguments, "--site", tmp_path / "site.toml")
    assert outcome.status == 2 and cause in outcome.err
    assert not list(tmp_path.iterdir())


def test_join_pins_only_what_was_confirmed(network):
    pinned = network.membership
    network.add_site("d")
    shown = gather(network, card_path(network.site_file("d"))).out
    fingerprint = shown.split("Fingerprint: ")[1].splitlines()[0]
    assert fingerprint in join(network, "a", answer="n\n").out
    assert join(network, "a", answer="").status == 2
    assert join(network, "a", "--fingerprint", pinned.fingerprint).status == 2
    assert network.start("a").nodes["a"].membership.fingerprint == pinned.fingerprint
    assert join(network, "a", "--fingerprint", fingerprint.upper()).status == 0
    assert network.start("a").nodes["a"].membership.fingerprint == network.membership.fingerprint


def test_a_site_will_not_join_a_file_in_which_its_key_was_swapped(network, tmp_path):
    dphot_party("init", "a", "--site", tmp_path / "impostor" / "site.toml")
    gather(network, tmp_path / "impostor" / "site.card")
    assert "does not list" in join(network, "a", answer="y\n").err


def test_adding_moving_and_rekeying_keep_the_ledger(network):
    def study(name):
        network.run(make_study(name=name, method="contrast"))

    study("first")
    network.add_site("d")
    gather(network, card_path(network.site_file("d")))
    rejoin_all(network)
    study("added")

    address = f"127.0.0.1:{free_port()}"
    network.configure("b", listen=address)
    assert "no site needs to join again" in gather(network, "--address", f"b={address}").out
    study("moved")

    assert dphot_party("init", "--new-key", "--site", network.site_file("c")).status == 0
    assert "with its present key" in dphot_party("serve", "--site", network.site_file("c")).err
    gather(network, card_path(network.site_file("c")))
    dphot("init", "--new-key", "--dir", network.analyst.folder)
    gather(network)
    rejoin_all(network)
    study("rekeyed")
    assert network.spent() == [4, 4, 4, 3]
    assert "first" in dphot("results", "--dir", network.analyst.folder).out


def test_federation_names_what_is_wrong_and_keeps_its_file(make_network, tmp_path):
    network = make_network()
    before, card = network.analyst.federation_file.read_text(), card_path(network.site_file("a"))
    renamed = tmp_path / "renamed.card"
    renamed.write_text(card.read_text().replace('name = "a"', 'name = "z"'))
    for arguments, cause in [
        ([card, card], "Two cards are named"),
        ([renamed], "did not make it for"),
        ([network.site_file("a")], "unknown key"),
        ([tmp_path / "absent.card"], "cannot be read"),
        (["--remove", "aa"], 'Did you mean "a"'),
        (["--address", "a=nowhere"], "a host and a port"),
        (["--address", "a"], "a host and a port"),
    ]:
        outcome = gather(network, *arguments)
        assert outcome.status == 2 and cause in outcome.err
    assert network.analyst.federation_file.read_text() == before
    gather(network, "--remove", "c")
    assert list(network.membership.by_name) == ["a", "b"]


def test_a_node_will_not_start_on_an_exposed_damaged_or_expired_key(make_network):
    site = make_network().site_file("a")
    key_path(site).chmod(0o640)
    assert "chmod 600" in dphot_party("serve", "--site", site).err
    key_path(site).write_text("junk")
    assert "the key is damaged" in dphot_party("serve", "--site", site).err
    Identity.generate("a", timedelta(hours=-1)).save(key_path(site))
    assert "has expired" in dphot_party("serve", "--site", site).err


def test_commands_outside_an_aggregators_folder_say_how_to_make_one(tmp_path):
    assert "dphot init" in dphot("status", "--dir", tmp_path).err
    dphot("init", "--dir", tmp_path)
    assert "exists already" in dphot("init", "--dir", tmp_path).err
    assert "no federation yet" in dphot("status", "--dir", tmp_path).err
