from typing import get_args

import pytest

from dphot.methods.table import METHODS, run_method
from dphot.privacy.queries import rules
from dphot.privacy.queries.query import COUNTS
from dphot.study.definition import Method
from tests.support.studies import make_study


def test_the_table_has_exactly_the_methods_that_a_study_can_name():
    assert {*METHODS, "describe"} == set(get_args(Method))


def test_an_unknown_method_does_not_fall_through_to_another():
    study = make_study().model_copy(update={"method": "unheard-of"})
    with pytest.raises(KeyError, match="unheard-of"):
        run_method(study, None, None)
    with pytest.raises(KeyError, match="unheard-of"):
        rules.admit(study, [], COUNTS)
