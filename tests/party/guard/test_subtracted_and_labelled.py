"""A subtracted column and a yes/no outcome are tested columns, under every rule about those."""

import shutil

import pytest

from tests.support.driver import Driver, refused
from tests.support.studies import make_study

OFFERED = {
    "v0": {"unit": "mmHg"},
    "alias": {"column": "v1"},
    "other": {"column": "v1", "unit": "kPa"},
    "treated": {"column": "arm", "yes": "yes", "no": "no"},
}


def change(minus="v1", **keys):
    return {"v0": {"min": -2, "max": 2, "minus": minus, **keys}}


REFUSED = [
    ({"variables": change("v9")}, "VARIABLE:v9"),
    ({"variables": change("other")}, "UNIT:other"),
    ({"variables": {"v1": {"minus": "alias"}}}, "SAME_COLUMN:alias"),
    ({"variables": change(), "include": {"alias": {"min": 0}}}, "TESTED_COLUMN:alias"),
    ({"variables": {"treated": {"unit": "yes/no"}}}, "TESTED_COLUMN:arm"),
    ({"groups": None, "variables": {"v0": {"reference": 1, "unit": "kPa"}}}, "UNIT:v0"),
    (
        {
            "method": "describe",
            "groups": None,
            "variables": {"treated": {"unit": "yes/no"}},
            "include": {"arm": {"levels": ["yes"]}},
        },
        "TESTED_COLUMN:arm",
    ),
]


def test_each_is_refused_at_open_and_costs_nothing(network):
    network.configure("a", variables=OFFERED)
    for changes, reason in REFUSED:
        with refused(reason):
            Driver(network, make_study(**{"method": "ranks"} | changes)).open_at("a")
    assert network.charged(0)


@pytest.mark.parametrize("subtracted_first", [True, False])
def test_exact_totals_of_a_subtracted_column_keep_their_scope(network, subtracted_first):
    variables = [{"v1": {"min": -1, "max": 1}}, change()]
    first, second = reversed(variables) if subtracted_first else variables
    network.run(make_study(variables=first))
    network.stop("c")
    shutil.rmtree(network.folder / "c")
    network.add_site("c")
    network.federate()
    network.start()
    with refused("ISOLATING_TOTALS:v1"):
        Driver(network, make_study(name="again", variables=second)).open_at("a")
