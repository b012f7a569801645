"""A program written against the first release's Python API still runs."""

import pytest

from tests.release.compare import assert_holds, assert_keeps_keys
from tests.release.harness import SCRIPTS, TODAY, succeeded

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def seen(old):
    """What the program sees today, and what it saw then."""
    return [succeeded(v.python(SCRIPTS / "api_program.py")).json() for v in (TODAY, old)]


def test_every_public_name_remains(seen):
    today, old = seen
    assert set(old["names"]) <= set(today["names"])


def test_every_parameter_keeps_its_place_and_its_default(seen):
    today, old = (each["parameters"] for each in seen)
    for function, parameters in old.items():
        for name, was in parameters.items():
            fixed = {key: value for key, value in was.items() if value is not None}
            assert_holds(today[function], {name: fixed}, function)
        added = today[function].keys() - parameters.keys()
        assert [name for name in added if today[function][name]["default"] is None] == []


def test_the_same_data_and_seed_give_the_same_numbers(seen):
    today, old = seen
    assert_holds(today["numbers"], old["numbers"], rel=1e-9)


def test_the_same_calls_raise_and_warn(seen):
    today, old = seen
    assert today["complaints"] == old["complaints"]


def test_plans_and_unseeded_results_keep_their_attributes(seen):
    today, old = seen
    assert_keeps_keys(today["plans"], old["plans"])
    assert_keeps_keys(today["unseeded"], old["unseeded"])
    assert today["unseeded"]["private"] is True
