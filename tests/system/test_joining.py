"""Setting up a federation and changing it, with the commands that people use."""

import stat
from datetime import timedelta
from pathlib import Path

import pytest

from dphot.protocol.identity import Identity
from dphot.protocol.members import Card, read_card, read_membership
from dphot.storage.files import read_toml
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


def test_init_writes_the_id_levels_and_counts_and_has_no_warning_for_sound_data(tmp_path):
    site, data = tmp_path / "site.toml", tmp_path / "rows.csv"
    data.write_text("no,age,bmi\n" + "".join(f"{i},{'<>'[i % 2]}=65,{20 + i}\n" for i in range(30)))
    options = ("--id", "no", "--group", "age=>=65, <=65", "--variable", "bmi", "--no-exact-counts")
    outcome = dphot_party("init", "a", *options, "--data", data, "--site", site)
    assert (outcome.status, outcome.err) == (0, "")
    settings = read_site(site)
    assert (settings.data.id, settings.groups["age"].levels) == ("no", (">=65", "<=65"))
    assert not settings.policy.exact_counts


def test_init_warns_of_what_it_would_otherwise_accept_in_silence(tmp_path):
    def warnings(folder, *options):
        outcome = dphot_party("init", "a", *options, "--site", tmp_path / folder / "site.toml")
        assert outcome.status == 0
        return outcome.err

    absent = warnings("absent", "--variable", "bmi")
    assert "patients.csv" in absent and "one row per patient" in absent
    assert "exact_counts = false" in absent
    assert read_site(tmp_path / "absent" / "site.toml").policy.exact_counts
    (tmp_path / "rows.csv").write_text("bmi,arm\n20,x\n")
    assert '"bmii"' in warnings("misspelt", "--variable", "bmii", "--data", tmp_path / "rows.csv")


def test_a_site_that_dials_out_has_no_address_and_must_be_told_where_to_call(make_network):
    network = make_network()
    site = network.site_file("d")
    assert dphot_party("init", "d", "--dial-out", "--site", site).status == 0
    assert "address" not in read_toml(card_path(site))["site"] and "listen" not in read_toml(site)
    assert "does not say where sites call" in dphot("serve", "--dir", network.analyst.folder).err
    assert "--aggregator-address" in gather(network, card_path(site)).err
    assert "a host and a port" in gather(network, "--aggregator-address", "nowhere").err
    shown = gather(network, card_path(site), "--aggregator-address", "[::1]:7444").out
    assert "dials out" in shown and "`dphot serve`" in shown
    assert "[::1]:7444" in join(network, "d", answer="y\n").out
    with network.ledger("d") as ledger:
        assert ledger.membership == network.membership

    assert "only to d," in gather(network, "--aggregator-address", "127.0.0.1:7444").out
    assert "only to a," in gather(network, "--address", "a=none").out
    assert "differ on whether this site dials out" in join(network, "a", answer="y\n").err
    assert "has no address" in dphot_party("init", "--new-key", "--address=h:1", "--site", site).err
    assert dphot_party("init", "--new-key", "--site", site).status == 0
    dphot("init", "--new-key", "--dir", network.analyst.folder)
    gather(network, card_path(site))
    assert network.membership.aggregator.address == "127.0.0.1:7444"
    assert network.membership.by_name["d"].address is None

    site.write_text('listen = "127.0.0.1:1"\n' + site.read_text())
    assert "Remove listen, or [dial_out]" in dphot_party("serve", "--site", site).err


def test_files_without_a_site_that_dials_out_are_written_as_in_the_first_release():
    samples = Path(__file__).parent / "format1"
    federation, card = samples / "federation.toml", samples / "site.card"
    assert read_membership(federation).to_toml() == federation.read_text("utf-8")
    assert Card(site=read_card(card)).to_toml() == card.read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "Name the site"),
        (["x", "--address", "nowhere"], "a host and a port"),
        (["x", "--address", "h:70000"], "a host and a port"),
        (["x", "--dial-out", "--address", "h:1"], "has no address"),
        (["x", "--group", "g=yes,"], "must not be empty"),
        (["x", "--group", "g=yes,yes"], "at least two labels"),
        (["x", "--id", "a", "--variable", "a"], "cannot be both"),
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


@pytest.mark.slow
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
