"""The officer sees what was asked, whether or not the site answered."""

import json
import logging

import pytest

from dphot.errors import RefusedError
from dphot.protocol.messages import VERSION
from dphot.v1 import party_pb2 as pb
from party.guard.asked import MOST_UNREADABLE
from tests.support.commands import dphot_party
from tests.support.driver import Driver, refused
from tests.support.studies import make_study

SELECTIVE = {
    "method": "ranks",
    "variables": {"v0": {"label": "Pressure"}},
    "strata": {"sex": {"levels": ["female", "male"]}, "age": {"cuts": [40, 60], "unit": "years"}},
    "include": {"age": {"min": 20}, "hiv": {"levels": ["positive"]}},
}


def asked(network):
    return [entry.details for entry in network.events("a") if entry.event == "study"]


def probe(network, study):
    opening = Driver(network, study).open_request()
    request = pb.StatusRequest(
        version=VERSION, federation=opening.federation, proposal=opening.proposal
    )
    return Driver(network, study).call("a", "Status", request)


def test_a_study_is_recorded_once_however_often_it_is_probed_or_run(network, caplog):
    caplog.set_level(logging.INFO, "dphot.party")
    study = make_study()
    probe(network, study)
    (recorded,) = asked(network)
    assert recorded["definition"] == json.loads(study.to_json())
    assert (recorded["digest"], recorded["sites"]) == (study.digest, ["a", "b", "c"])
    assert json.dumps(recorded["definition"]) in caplog.text
    network.start("a")
    network.run(study)
    assert asked(network) == [recorded]


@pytest.mark.parametrize(
    ("reason", "changes"),
    [("EPSILON", {}), ("FEDERATION", {"federation": "another"}), ("VERSION", {"version": 2})],
)
def test_a_refused_study_is_recorded(network, reason, changes):
    study = make_study(epsilon=2)
    with refused(reason):
        Driver(network, study).open_at("a", **changes)
    assert [details["definition"] for details in asked(network)] == [json.loads(study.to_json())]


def test_an_unreadable_study_is_recorded_within_a_bounded_size(network):
    text = '{"method":"of-a-later-release",' + "x" * 500_000
    proposal = pb.Proposal(study=text, sites=["y" * 1000] * 400)
    with refused("MALFORMED"):
        Driver(network, make_study()).open_at("a", proposal=proposal)
    (recorded,) = asked(network)
    assert (recorded["unreadable"], recorded["characters"]) == (text[:MOST_UNREADABLE], len(text))
    assert len(json.dumps(recorded)) < 30_000
    assert "of-a-later-release" in dphot_party("audit", "--site", network.site_file("a")).out


def test_a_name_that_was_sent_cannot_forge_a_line_of_the_audit(network):
    proposal = pb.Proposal(study=make_study().to_json(), sites=["a\nOnly: forged", "b"])
    with refused("MALFORMED"):
        Driver(network, make_study()).open_at("a", proposal=proposal)
    assert (
        r"Sites: a\nOnly: forged, b" in dphot_party("audit", "--site", network.site_file("a")).out
    )


def test_audit_budget_and_approve_show_columns_levels_and_bounds(network):
    site = ("--site", network.site_file("a"))
    study = make_study(variables={"v1": {"min": -7, "max": 12.5, "unit": "kg"}})
    network.configure("a", policy={"approval": True})
    with pytest.raises(RefusedError):
        network.run(study)
    shown = [dphot_party("approve", "trial", *site, answer="y\n").out]
    network.run(study)
    shown += [dphot_party(command, *site).out for command in ("audit", "budget")]
    for text in shown:
        assert 'Groups: arm, "yes" against "no"' in text
        assert "v1 -7.0 12.5 kg" in " ".join(text.split())
        assert "exact totals, and exact group sizes" in text
    (charged,) = dphot_party("budget", "--json", *site).json()["studies"]
    assert charged["definition"] == json.loads(study.to_json()) and charged["exact_counts"]


@pytest.mark.parametrize("command", ["audit", "approve"])
def test_strata_and_inclusion_rules_are_shown(network, command):
    network.configure("a", policy={"approval": True}, variables={"age": {}})
    network.configure("a", groups={"sex": {}, "hiv": {}})
    probe(network, make_study(**SELECTIVE))
    shown = dphot_party(command, "--site", network.site_file("a")).out
    for line in (
        'Strata: sex, levels "female", "male"',
        "Strata: age, cut at 40.0, 60.0 years",
        "Only: age, at least 20.0\n",
        'Only: hiv, levels "positive"',
        "only with others at their own site",
        "only noisy group sizes",
        "Pressure",
    ):
        assert line in shown
    assert "inf" not in shown
