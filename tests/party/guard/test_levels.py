"""A study cannot name one level twice, which would turn `min_patients` into a probe of it."""

import json

import pytest

from dphot.errors import InputError
from dphot.results.result import Result
from dphot.study.definition import Study
from tests.support.driver import Driver, refused
from tests.support.results import make_result
from tests.support.studies import make_study

TWINS = [("yes", "yes\u200b"), ("yes", "\ufeffYES"), ("1", "1,0"), ("-1", "\u22121")]


def text_with(levels):
    return make_study().to_json().replace('["yes","no"]', json.dumps(levels))


@pytest.mark.parametrize("levels", TWINS)
def test_levels_that_a_site_reads_as_one_are_one_to_the_study(network, levels):
    with pytest.raises(InputError, match="two levels must differ"):
        make_study(groups={"column": "arm", "levels": levels})
    driver = Driver(network, make_study())
    request = driver.open_request()
    request.proposal.study = text_with(levels)
    with refused("MALFORMED"):
        driver.call("a", "Open", request)


def test_a_result_that_was_stored_with_such_levels_still_opens():
    study = Study.from_json(text_with(TWINS[0]), stored=True)
    stored = make_result().to_dict()
    stored |= {"definition": json.loads(study.to_json()), "digest": study.digest}
    assert Result.from_dict(stored).definition.groups.levels == TWINS[0]
