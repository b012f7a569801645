"""Today's rules hold for what the first release stored, and for its nodes and aggregator."""

import dataclasses
import shutil

import pytest

from tests.release.federation import ROWS, Federation, problems
from tests.release.harness import TODAY, editing, succeeded
from tests.release.history import CHARGED, UNFINISHED

pytestmark = pytest.mark.slow

NO_PROBLEMS = {site: [] for site in ROWS}


def with_versions(federation, aggregator, nodes):
    return dataclasses.replace(federation, aggregator=aggregator, sites=dict.fromkeys(ROWS, nodes))


def statuses(federation, *names):
    with federation.serving():
        lines = {n: federation.dphot("status", federation.study_file(n), "--json") for n in names}
        return [problems(done) for done in federation.aggregator.run_all(lines).values()]


def run_from(folder, federation, name):
    line = ["dphot", "run", federation.study_file(name), "--timeout=120", "--dir", folder]
    federation.aggregator.do(line)


@pytest.fixture
def before(upgraded, old):
    """The stored federation, still run by the first release, with no approvals asked for."""
    upgraded.set_policy("c", approval=False)
    upgraded.write_study("new")
    return with_versions(upgraded, old, old)


def test_an_old_node_goes_on_while_a_new_command_migrates_its_ledger(before, upgraded):
    with before.serving():
        assert upgraded.charges() == dict.fromkeys(ROWS, CHARGED)
        # From a copy, so that today's aggregator has no result and must ask the sites.
        run_from(shutil.copytree(before.analyst, before.folder / "copy"), before, "new")
    assert upgraded.charges() == {site: [*CHARGED, ("new", 1)] for site in ROWS}
    upgraded.write_study("newer")
    # What it charged meanwhile is bound to its aggregator, and has the scope of its sites.
    assert statuses(upgraded, "new", "newer") == [NO_PROBLEMS] * 2
    refused = before.aggregator.run(*before.party("a", "budget"))
    assert refused.status == 2 and "Upgrade dphot" in refused.err


def test_a_site_that_was_replaced_under_the_first_release_does_not_slip_through(before, upgraded):
    shutil.rmtree(before.folder / "c")
    stranger = Federation(before.folder / "elsewhere", before.aggregator, {"c": before.aggregator})
    shutil.copytree(stranger.create().folder / "c", before.folder / "c")
    before.federate(before.folder / "c" / "site.card")
    assert statuses(before, "new") == [NO_PROBLEMS]
    isolating = ["isolating_totals"]
    assert statuses(upgraded, "new") == [{"a": isolating, "b": isolating, "c": []}]


def test_a_charge_of_a_replaced_aggregator_is_not_taken_for_the_new_ones(before, upgraded):
    earlier = before.folder / "earlier"
    with before.serving():
        shutil.copytree(before.analyst, earlier)
        before.aggregator.do(before.dphot("init", "--new-key"))
        before.federate()
        # The nodes have joined the new key, and serve the old one until they restart.
        run_from(earlier, before, "new")
    unfinished = next(iter(UNFINISHED))
    waiting = {site: ["other_aggregator"] for site in ROWS}
    assert statuses(upgraded, unfinished, "new") == [waiting] * 2
    understood = {site: ["approval"] for site in ROWS}
    assert statuses(with_versions(before, before.aggregator, TODAY), "new") == [understood]


def test_old_charges_stay_their_aggregators_after_a_site_has_joined(before, upgraded):
    newcomer = Federation(before.folder / "elsewhere", before.aggregator, {"d": before.aggregator})
    newcomer.aggregator.do(newcomer.party("d", "init", "d"))
    before.federate(newcomer.folder / "d" / "site.card")
    outcomes = upgraded.at_sites(lambda _site: ["audit", "--json"])
    for outcome in outcomes.values():
        (bound,) = (e["details"] for e in outcome.json()["entries"] if e["event"] == "bind")
        assert bound["studies"] == [name for name, _ in CHARGED]


def test_an_old_aggregator_understands_todays_refusals(upgraded, old, shown):
    with editing(upgraded.site_file("a")) as settings:
        settings["policy"]["exact_counts"] = False
    federation = with_versions(upgraded, old, TODAY)
    succeeded(TODAY.run(*upgraded.party("c", "reject", shown["waiting id"], "--yes")))
    with federation.serving():
        done = old.run(*federation.dphot("run", federation.study_file("waiting")))
    assert done.status == 3
    assert "a speaks another protocol version" in done.err and "c must approve" in done.err


def test_todays_commands_make_do_with_an_old_node(before, upgraded):
    mixed = dataclasses.replace(upgraded, sites=upgraded.sites | {"a": before.aggregator})
    mixed.set_policy("a", min_patients=150)
    new = mixed.study_file("new")
    with mixed.serving():
        probed = TODAY.run_all(
            {
                "status": mixed.dphot("status", new, "--json"),
                "columns": mixed.dphot("columns", "--json", "--timeout=120"),
            }
        )
    assert problems(probed["status"]) == NO_PROBLEMS | {"a": ["too_few_patients"]}
    assert [n["kind"] for n in probed["status"].json()["sites"]["a"]["notices"]] == ["exact_counts"]
    assert list(probed["columns"].json()["sites"]) == ["b", "c"]
    assert "a runs a dphot that does not list its columns" in probed["columns"].err

    mixed.set_policy("a", min_patients=10)
    with mixed.serving():
        (ran,) = TODAY.do(mixed.dphot("run", new, "--json", "--wait=10m", "--available"))
    assert "not reached a, which runs a dphot that takes no results" in ran.err
    with upgraded.serving():
        TODAY.do(upgraded.dphot("run", new))
    for shown in upgraded.at_sites(lambda _site: ["results", "new", "--json"]).values():
        assert shown.json() == ran.json()
