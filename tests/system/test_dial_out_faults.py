"""Crashes when sites dial out: one charge, one release, and never a partial sum."""

import itertools
import json
import signal

import pytest

from dphot.errors import RefusedError, UnreachableError
from party.guard.dispatcher import Dispatcher
from party.site.settings import ledger_path
from tests.support.commands import dphot, dphot_party, wait_until
from tests.support.network import RELAY
from tests.support.studies import make_study
from tests.system.test_faults import assert_one_charge_each

# Few rounds and many. Each step starts a process, so all are left to CI.
METHODS = [pytest.param(method, marks=pytest.mark.slow) for method in ("paper", "ranks")]


@pytest.fixture
def network(make_network):
    """a and b dial out, and c listens. Nothing runs yet."""
    return make_network(dialling=["a", "b"], budget=100)


def assert_one_release(network, study, result):
    """Running it again gives the stored result, and asks no site."""
    before = network.events("c")
    assert network.run(study).to_dict() == result.to_dict()
    assert network.events("c") == before


@pytest.mark.parametrize("method", METHODS)
def test_a_node_killed_at_any_step_resumes(network, method):
    network.serve().start("b", "c", from_file=True)
    network.spawn("a")  # the first site by name adds noise
    for step in itertools.count(1):
        lines, study = [], make_study(name=f"s{step}", method=method)

        def kill_and_restart(line, step=step, lines=lines):
            if len(lines) == step and not line.startswith("Tested"):
                network.spawn("a")
            lines.append(line)

        assert_one_release(network, study, network.run(study, progress=kill_and_restart))
        if not any("restarted" in line for line in lines):
            break
    assert step >= len(lines) - 1 >= 3
    assert_one_charge_each(network, step)


@pytest.mark.parametrize("method", METHODS)
def test_dphot_serve_killed_with_any_answer_on_its_way_loses_nothing(network, method, monkeypatch):
    """The site has done its part, and charged for it, but the aggregator never hears so."""
    handle, left, killed = Dispatcher.handle, [0], []

    def handle_and_kill(dispatcher, name, raw, caller):
        reply = handle(dispatcher, name, raw, caller)
        if dispatcher is network.servers["a"]._dispatcher:
            left[0] -= 1
            if left[0] == 0:
                killed.append(name)
                network.spawn_relay()
        return reply

    monkeypatch.setattr(Dispatcher, "handle", handle_and_kill)
    network.spawn_relay()
    network.start(from_file=True)
    for step in itertools.count(1):
        left[0], study = step, make_study(name=f"s{step}", method=method)
        result = network.run(study, timeout=120)
        survived, left[0] = left[0] > 0, 0
        assert_one_release(network, study, result)
        if survived:
            break
    assert {"Open", "Share", "Combine"} <= set(killed)
    assert_one_charge_each(network, step)


@pytest.mark.usefixtures("few_retries")
@pytest.mark.slow
def test_a_study_that_loses_dphot_serve_gives_no_result_until_it_is_back(network, monkeypatch):
    def lose_it(line):
        if line.startswith("Combine"):
            network.stop(RELAY)

    network.serve().start().connected()
    with pytest.raises(UnreachableError, match="`dphot serve` is not running"):
        network.run(make_study(), progress=lose_it)
    assert "unfinished" in dphot("results", "--dir", network.analyst.folder).out
    monkeypatch.undo()  # the nodes need a moment to call again
    assert network.serve().run(make_study()).n == (90, 120)
    assert_one_charge_each(network, 1)


@pytest.mark.slow
def test_a_hung_node_is_named_and_costs_nothing(network):
    network.serve().start("b", "c")
    node = network.spawn("a")
    wait_until(lambda: dphot_party("health", "--site", network.site_file("a")).status == 0)
    node.send_signal(signal.SIGSTOP)
    with pytest.raises(UnreachableError, match=r"^a did not answer within 2 s"):
        network.run(make_study(), timeout=2)
    assert network.charged(0)
    node.send_signal(signal.SIGCONT)
    assert network.run(make_study()).n == (90, 120)

    ledger_path(network.site_file("a")).unlink()
    with pytest.raises(RefusedError, match="ledger is missing or damaged"):
        network.run(make_study(name="next"))
    assert node.wait(60) == 2


@pytest.mark.slow
def test_both_sides_follow_the_federation_file_and_stop_cleanly_on_sigterm(network):
    relay, node = network.spawn_relay(), network.spawn("a")
    log, folder = network.folder / "a" / "node.log", ("--dir", network.analyst.folder)
    wait_until(lambda: '"connected"' in log.read_text())
    dphot("federation", "--address", "a=127.0.0.1:1", *folder)
    wait_until(lambda: '"not_listed"' in log.read_text())
    dphot("federation", "--address", "a=none", *folder)
    wait_until(lambda: log.read_text().count('"connected"') == 2)
    for process in (node, relay):
        process.terminate()
        assert process.wait(60) == 0
    assert json.loads(log.read_text().splitlines()[-1])["event"] == "stop"
    served = (network.folder / "serve.log").read_text()
    assert "a has disconnected" in served and served.endswith("Stopped.\n")

    relay = network.spawn_relay()
    dphot("init", "--new-key", *folder)
    assert relay.wait(60) == 2
    assert "key was replaced" in (network.folder / "serve.log").read_text()
