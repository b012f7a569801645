"""Crashes, hangs and full disks: one charge, one release, and never a partial sum."""

import itertools
import json
import resource
import signal
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing

import pytest

from dphot.errors import RefusedError, UnreachableError
from party.site.settings import ledger_path
from tests.support.commands import as_process, dphot, dphot_party
from tests.support.studies import make_study, write_study

KINDS = {
    "paper": {},
    "contrast": {"method": "contrast"},
    "contrast-aggregator": {"method": "contrast", "noise": "aggregator"},
}

# A study reports each step before it takes it. This run is killed on reaching the given step,
# or else between storing its result and showing it.
DYING_AGGREGATOR = """
import itertools, os, signal, sys
import aggregator.commands.studies as studies
from aggregator.cli import main

last, steps = int(sys.argv.pop()), itertools.count()

def note(line):
    if next(steps) == last or line.startswith("Tested"):
        os.kill(os.getpid(), signal.SIGKILL)

studies.note = note
main()
"""


def assert_one_charge_each(network, studies):
    assert network.charged(studies)
    for name in network.cards:
        answers = [e.details for e in network.events(name) if e.event == "answer"]
        assert len({(answer["study"], answer["number"]) for answer in answers}) == len(answers)


def releases(network, name):
    with closing(sqlite3.connect(network.analyst.store_file)) as db:
        return set(db.execute("SELECT number, vector FROM releases WHERE name = ?", (name,)))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["paper", "contrast"])
def test_a_party_killed_at_any_step_resumes(make_network, kind):
    network = make_network(budget=100).start("b", "c")
    network.spawn("a")  # the first site by name adds noise
    for step in itertools.count(1):
        lines = []

        def kill_and_restart(line, step=step, lines=lines):
            if len(lines) == step and not line.startswith("Tested"):
                network.spawn("a")
            lines.append(line)

        result = network.run(make_study(name=f"s{step}", **KINDS[kind]), progress=kill_and_restart)
        assert result.n == (90, 120)
        if not any("restarted" in line for line in lines):
            break
    assert step >= len(lines) - 1 >= 3
    assert_one_charge_each(network, step)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_an_aggregator_killed_at_any_step_resumes(make_network, tmp_path, kind):
    network = make_network(budget=100).start()
    for step in itertools.count(1):
        study = write_study(tmp_path / "s.toml", name=f"s{step}", **KINDS[kind])
        arguments = ["run", str(study), "--json", "--dir", str(network.analyst.folder)]
        died = subprocess.run(
            [sys.executable, "-c", DYING_AGGREGATOR, *arguments, str(step)], capture_output=True
        )
        assert (died.returncode, died.stdout) == (-signal.SIGKILL, b"")
        before = releases(network, f"s{step}")
        resumed = dphot(*arguments)
        assert resumed.json()["n"] == [90, 120]
        assert before <= releases(network, f"s{step}")
        assert dphot(*arguments).json() == resumed.json()
        if "showing that result" in resumed.err:
            break
    assert step >= 3
    assert_one_charge_each(network, step)


@pytest.mark.usefixtures("few_retries")
def test_a_site_lost_in_mid_study_gives_no_result_until_it_is_back(network):
    def lose_b(line):
        if line.startswith("Combine"):
            network.stop("b")

    with pytest.raises(UnreachableError, match=r"^b (is unreachable|did not answer)"):
        network.run(make_study(), progress=lose_b)
    assert "unfinished" in dphot("results", "--dir", network.analyst.folder).out
    network.start("b")
    assert network.run(make_study()).n == (90, 120)
    assert_one_charge_each(network, 1)


def test_a_passing_fault_is_retried(network):
    network.stop("b")
    returning = threading.Timer(0.5, network.start, ["b"])
    returning.start()
    assert network.run(make_study()).n == (90, 120)
    returning.join()


def test_a_site_that_keeps_restarting_is_given_up_on(network):
    def restart(line):
        if line.startswith("Share"):
            network.start("b")

    with pytest.raises(UnreachableError, match="b keeps losing the session"):
        network.run(make_study(), progress=restart)


@pytest.mark.slow
def test_a_hung_site_is_named_with_exit_status_4(network, tmp_path):
    network.spawn("b").send_signal(signal.SIGSTOP)
    study = write_study(tmp_path / "s.toml")
    outcome = as_process("dphot", "run", study, "--timeout", 2, "--dir", network.analyst.folder)
    assert (outcome.status, outcome.out) == (4, "")
    assert "b did not answer within 2 s" in outcome.err and "Traceback" not in outcome.err
    assert network.charged(0)


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux's prlimit")
def test_a_full_disk_refuses_the_study_and_loses_nothing(network):
    node = network.spawn("b")

    def fill_disk(line):
        if line.startswith("Share"):
            resource.prlimit(node.pid, resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))

    with pytest.raises(RefusedError, match="b cannot write to its ledger"):
        network.run(make_study(), progress=fill_disk)
    assert network.spent() == [1, 0, 1]
    resource.prlimit(node.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    assert network.run(make_study()).n == (90, 120)
    assert_one_charge_each(network, 1)


@pytest.mark.slow
def test_a_node_whose_ledger_vanishes_stops(network):
    node = network.spawn("b")
    ledger_path(network.site_file("b")).unlink()
    with pytest.raises(RefusedError, match="ledger is missing or damaged"):
        network.run(make_study())
    assert node.wait(60) == 2
    assert not ledger_path(network.site_file("b")).exists()


@pytest.mark.slow
def test_a_node_is_healthy_logs_json_and_stops_cleanly_on_sigterm(network):
    node, site = network.spawn("b"), ("--site", network.site_file("b"))
    assert dphot_party("health", *site).out == "serving\n"
    network.run(make_study())
    node.terminate()
    assert node.wait(60) == 0
    assert dphot_party("health", *site).status == 4
    lines = map(json.loads, (network.folder / "b" / "node.log").read_text().splitlines())
    events = [line["event"] for line in lines if line.get("ready", True)]
    assert events == ["policy", "start", "study", "open", "share", "combine", "stop"]
