"""What a site gave is tied to certificates: a name or a new key does not inherit it."""

import json
import shutil

import pytest

from dphot.errors import RefusedError
from dphot.v1 import party_pb2 as pb
from tests.support.commands import dphot_party
from tests.support.driver import Driver, refused
from tests.support.studies import make_study


def replace_aggregator(network):
    network.analyst.replace_key()
    network.federate()
    network.start()


def decide(network, command, name="a"):
    return dphot_party(command, "trial", "--site", network.site_file(name), answer="y\n")


def test_another_hospital_under_the_same_name_does_not_let_exact_totals_subtract(network):
    network.run(make_study(d=1))
    network.stop("c")
    shutil.rmtree(network.folder / "c")
    network.add_site("c")
    network.federate()
    network.start()
    with refused("ISOLATING_TOTALS:v0"):
        Driver(network, make_study(name="again")).open_at("a")
    network.configure("a", variables={"alias": {"column": "v0\u200b"}})
    aliased = make_study(name="x", variables={"alias": {"min": 0, "max": 1}})
    with refused("ISOLATING_TOTALS:alias"):
        Driver(network, aliased).open_at("a")
    network.run(make_study(name="other", variables={"v1": {"min": -1, "max": 1}}))


def test_a_new_aggregator_key_alone_changes_no_scope(network):
    network.run(make_study())
    replace_aggregator(network)
    network.run(make_study(name="again"))
    assert network.charged(2)


def test_a_replay_to_another_aggregator_needs_its_own_approval_and_costs_nothing(network):
    network.configure("a", policy={"approval": True})
    with pytest.raises(RefusedError):
        network.run(make_study())
    decide(network, "approve")
    first = Driver(network, make_study()).open().total()
    replace_aggregator(network)
    with pytest.raises(RefusedError, match="under another aggregator key"):
        network.run(make_study())
    for name in "abc":
        with refused("OTHER_AGGREGATOR"):
            Driver(network, make_study()).open_at(name)
        assert "newly drawn noise" in decide(network, "approve", name).out
    assert (Driver(network, make_study()).open().total() == first).all()
    assert network.charged(1)
    replace_aggregator(network)
    with refused("OTHER_AGGREGATOR"):
        Driver(network, make_study()).open_at("a")


def test_a_replay_can_be_turned_down(network):
    Driver(network, make_study()).open().total()
    replace_aggregator(network)
    with refused("OTHER_AGGREGATOR"):
        Driver(network, make_study()).open_at("a")
    assert decide(network, "reject").status == 0
    with refused("REJECTED"):
        Driver(network, make_study()).open_at("a")


def test_the_same_aggregator_resumes_after_another_site_joins(make_network):
    network = make_network(subsets=True).start()
    study = make_study(method="contrast")
    network.run(study)
    network.add_site("d")
    network.federate()
    network.start()
    assert Driver(network, study, "abc").open_at("a").site == "a"


def test_an_approval_does_not_pass_to_another_aggregator(network):
    network.configure("a", policy={"approval": True})
    with pytest.raises(RefusedError):
        network.run(make_study())
    decide(network, "approve")
    network.federate()
    assert Driver(network, make_study()).open_at("a").site == "a"
    replace_aggregator(network)
    with refused("APPROVAL"):
        Driver(network, make_study()).open_at("a")


def test_what_an_earlier_aggregator_asked_is_no_longer_there_to_approve(network):
    network.configure("a", policy={"approval": True})
    with pytest.raises(RefusedError):
        network.run(make_study())
    replace_aggregator(network)
    assert decide(network, "approve").status != 0
    with refused("APPROVAL"):
        Driver(network, make_study()).open_at("a")


def test_another_aggregator_cannot_file_the_result_of_a_study(network):
    result = network.run(make_study())
    replace_aggregator(network)
    request = pb.DeliverRequest(
        version=1,
        federation=network.membership.fingerprint,
        study="trial",
        result=json.dumps(result.to_dict()),
    )
    with refused("OTHER_AGGREGATOR"):
        Driver(network, make_study()).call("a", "Deliver", request)


def test_a_study_that_has_run_is_no_longer_there_to_reject(network):
    network.configure("a", policy={"approval": True})
    with pytest.raises(RefusedError):
        network.run(make_study())
    network.configure("a", policy={"approval": False})
    network.run(make_study())
    assert decide(network, "reject").status == 2
