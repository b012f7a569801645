"""`dphot run` waits, leaves out, fails and stops without misleading the analyst."""

import signal
import subprocess

import numpy as np
import pytest

from aggregator.run import rounds, waiting
from aggregator.run.store import Store
from tests.support.commands import command_line, dphot, dphot_party
from tests.support.launching import interruptible
from tests.support.studies import write_study

FOUR = ("a", "b", "c", "d")
MISSPELT = {"groups": {"column": "arm", "levels": ["yes", "noo"]}}


def run(network, *options, **study):
    file = write_study(network.folder / "study.toml", **study)
    return dphot("run", file, "--dir", network.analyst.folder, *options)


def results(network, *arguments):
    return dphot("results", *arguments, "--dir", network.analyst.folder)


def decide(network, command, name):
    return dphot_party(command, "trial", "--site", network.site_file(name), answer="y\n")


def at_each_pause(monkeypatch, *actions):
    steps = iter(actions)
    monkeypatch.setattr(waiting.Wait, "pause", lambda _wait, _seconds: next(steps)())


def stop_before_combine(network, monkeypatch, name):
    """The site goes away once, after all are charged."""
    combine, pending = rounds.SecureSum._combine, [name]

    def interrupted(*arguments):
        while pending:
            network.stop(pending.pop())
        return combine(*arguments)

    monkeypatch.setattr(rounds.SecureSum, "_combine", interrupted)


@pytest.mark.usefixtures("few_retries")
def test_wait_outlasts_an_approval_and_an_absent_site_and_reads_no_data(network, monkeypatch):
    network.configure("a", policy={"approval": True})
    network.stop("b")

    def approve():
        assert network.charged(0)
        assert not any(e.event == "open" for name in "abc" for e in network.events(name))
        decide(network, "approve", "a")

    at_each_pause(monkeypatch, lambda: network.start("b"), approve)
    outcome = run(network, "--wait", "3d")
    assert outcome.status == 0 and network.charged(1)
    assert "a has yet to `dphot-party approve`" in outcome.err and "b is unreachable" in outcome.err
    assert [e.event for e in network.events("c")].count("status") == 1


def test_wait_ends_at_a_rejection_or_any_refusal_that_cannot_pass(network, monkeypatch):
    network.configure("a", policy={"approval": True})
    at_each_pause(monkeypatch, lambda: decide(network, "reject", "a"))
    outcome = run(network, "--wait", "3d")
    assert outcome.status == 3 and "a has turned this study down" in outcome.err
    outcome = run(network, "--wait", "3d", name="dear", epsilon=2)
    assert outcome.status == 3 and "a allows less ε" in outcome.err and network.charged(0)


def test_wait_gives_up_when_its_time_is_over(network):
    network.configure("a", policy={"approval": True})
    outcome = run(network, "--wait", "0.2s")
    assert outcome.status == 3 and "time to wait is over" in outcome.err and network.charged(0)


@pytest.mark.usefixtures("few_retries")
def test_wait_resumes_after_a_site_fails_mid_study(network, monkeypatch):
    stop_before_combine(network, monkeypatch, "b")
    at_each_pause(monkeypatch, lambda: network.start("b"))
    outcome = run(network, "--wait", "1h", "--json")
    assert outcome.json()["n"] == [90, 120] and network.charged(1)


@pytest.mark.parametrize("duration", ["3", "", "soon", "-1d", "0s", "400d", "1e9s"])
def test_a_bad_duration_is_named(tmp_path, duration):
    outcome = dphot("run", write_study(tmp_path / "s.toml"), f"--wait={duration}")
    assert outcome.status == 2 and "--wait must be" in outcome.err


@pytest.mark.usefixtures("few_retries")
def test_available_leaves_out_an_absent_site_and_the_result_names_it(make_network):
    network = make_network(FOUR, subsets=True).start("a", "b", "c")
    result = run(network, "--available", "--json", method="contrast").json()
    assert (result["sites"], result["absent"]) == (["a", "b", "c"], ["d"])
    assert network.spent() == [1, 1, 1, 0]
    assert "Absent d" in " ".join(results(network, "trial").out.split())
    assert run(network.start("d"), "--json", method="contrast").json() == result


@pytest.mark.parametrize(
    ("policy", "study", "words"),
    [
        ({}, {"method": "contrast"}, "only when all sites do"),
        ({"subsets": True}, {}, "only to the whole federation"),
    ],
)
@pytest.mark.usefixtures("few_retries")
def test_available_yields_to_the_sites_policies(make_network, policy, study, words):
    network = make_network(FOUR, **policy).start("a", "b", "c")
    outcome = run(network, "--available", **study)
    assert outcome.status == 3 and words in outcome.err and network.charged(0)


def test_available_does_not_take_a_refusal_for_absence(make_network):
    network = make_network(FOUR, subsets=True).start()
    network.configure("d", policy={"budget": 0})
    outcome = run(network, "--available", method="contrast")
    assert outcome.status == 3 and "d has too little budget" in outcome.err


@pytest.mark.usefixtures("few_retries")
def test_available_does_not_drop_a_site_because_dphot_serve_is_not_running(make_network):
    network = make_network(FOUR, dialling=("d",), subsets=True).start("a", "b", "c")
    outcome = run(network, "--available", method="contrast")
    assert outcome.status == 4 and "`dphot serve` is not running" in outcome.err
    assert network.charged(0)


def test_too_few_available_sites_are_unreachable(make_network):
    outcome = run(make_network(), "--available", "--timeout", 0.3, method="contrast")
    assert outcome.status == 4 and "Too few sites are available" in outcome.err


@pytest.mark.usefixtures("few_retries")
def test_available_never_drops_a_site_that_opened(make_network, monkeypatch):
    network = make_network(FOUR, subsets=True).start()
    stop_before_combine(network, monkeypatch, "d")
    for _ in range(2):
        outcome = run(network, "--available", method="contrast")
        assert outcome.status == 4 and "Leaving out" not in outcome.err
    result = run(network.start("d"), "--available", "--json", method="contrast").json()
    assert (result["sites"], result["absent"]) == (list(FOUR), []) and network.charged(1)


def test_a_finished_study_returns_its_result_after_sites_are_removed(network):
    first = run(network, "--json").json()
    folder = ("--dir", network.analyst.folder)
    assert dphot("federation", "--remove", "b", "--remove", "c", *folder).status == 0
    again = run(network, "--json")
    assert again.json() == first and "Its sites were a, b, c" in again.err
    assert "was run on other sites" in run(network, "--site", "a", "--site", "b").err


@pytest.mark.usefixtures("few_retries")
def test_an_unfinished_study_names_the_removed_site_that_it_needs(make_network, monkeypatch):
    network = make_network(FOUR, subsets=True).start()
    stop_before_combine(network, monkeypatch, "d")
    assert run(network, method="contrast").status == 4
    dphot("federation", "--remove", "d", "--dir", network.analyst.folder)
    outcome = run(network, method="contrast")
    assert outcome.status == 2 and "was begun with d" in outcome.err


@pytest.mark.parametrize("method", ["paper", "contrast"])
def test_a_misspelt_level_is_warned_of_and_then_fails_the_study_for_good(network, method):
    network.start(from_file=True)
    outcome = run(network, method=method, **MISSPELT)
    assert outcome.err.index('no levels are listed for "arm"') < outcome.err.index("Share:")
    assert network.charged(1)
    network.close()
    for shown in (outcome, run(network, method=method, **MISSPELT), results(network, "trial")):
        assert shown.status == 2 and "Each of its 3 sites was charged ε = 1" in shown.err
        assert '"noo"' in shown.err and "Resume it" not in shown.err
    assert "failed" in results(network).out
    assert "has failed" in results(network, "--json").json()["studies"][0]["failure"]


def test_one_site_that_lists_its_levels_makes_the_warning_needless(network):
    network.configure("b", groups={"arm": {"levels": ["yes", "no"]}})
    assert "no levels are listed" not in run(network).err


def test_an_error_that_is_not_the_methods_does_not_fail_a_study(network, monkeypatch):
    from dphot.errors import InputError

    def refuse(*_arguments):
        raise InputError("was begun by another version")

    with monkeypatch.context() as patch:
        patch.setattr(Store, "release", refuse)
        assert run(network, method="contrast").status == 2
    assert run(network, method="contrast").status == 0


@pytest.mark.parametrize(
    ("owner", "step", "words"),
    [
        (rounds.SecureSum, "_open", "No site was charged"),
        (rounds.SecureSum, "_combine", "a, b, c may have each been charged ε = 1. Run the same"),
        (Store, "keep_result", "a, b, c have each been charged ε = 1. Run the same"),
    ],
)
def test_ctrl_c_says_what_was_charged_and_how_to_resume(network, monkeypatch, owner, step, words):
    def interrupt(*_arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(owner, step, interrupt)
        outcome = run(network, method="contrast")
    assert outcome.status == 130 and words in outcome.err
    assert network.charged(0 if step == "_open" else 1)
    assert run(network, method="contrast").status == 0 and network.charged(1)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.slow
def test_a_signal_ends_a_wait(network, number):
    network.configure("a", policy={"approval": True})
    file = write_study(network.folder / "study.toml")
    line = command_line("dphot", "run", file, "--wait=1h", "--dir", network.analyst.folder)
    with subprocess.Popen(interruptible(line), stderr=subprocess.PIPE, encoding="utf-8") as process:
        first = process.stderr.readline()
        process.send_signal(number)
        rest = process.stderr.read()
    assert "Waiting for up to" in first and "No site was charged" in rest
    assert process.returncode == 128 + number


def test_wait_does_not_repeat_what_would_fail_again(network, monkeypatch):
    monkeypatch.setattr("party.guard.node.Node.combine", lambda *_: np.zeros(1, np.int64))
    at_each_pause(monkeypatch, lambda: pytest.fail("it waited"))
    outcome = run(network, "--wait", "3d")
    assert outcome.status == 4 and "malformed answer" in outcome.err
