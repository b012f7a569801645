from pathlib import Path

import pytest

from dphot.errors import InputError
from party.data.config import Layout, VariableConfig
from party.data.mapping import measure_of
from party.data.read import summarise
from tests.party.data.helpers import STUDY, make_layout, make_study

FILE = {"path": "north.csv"}
TABLE = {"url": "sqlite:///north.sqlite", "table": "t"}
ANSWERS = {"yes": 1, "no": 2}


@pytest.mark.parametrize(
    ("settings", "problem"),
    [
        ({}, "either path .* or url"),
        (FILE | TABLE, "either path .* or url"),
        (TABLE | {"query": "SELECT 1"}, "either table or query"),
        (TABLE | {"decimal": ","}, "decimal applies only together with path"),
        (FILE | {"table": "t"}, "table applies only together with url"),
        (FILE | {"decimal": ",", "thousands": ","}, "must differ"),
        (FILE | {"encoding": "base64"}, "data.encoding: must name an encoding"),
        (FILE | {"delimiter": "tab"}, "data.delimiter: must be one character"),
        (FILE | {"header_line": 0}, "data.header_line: must be 1 or more"),
        (FILE | {"delimeter": ";"}, 'Did you mean "delimiter"'),
        (FILE | {"id": "X"}, "both the id column and a variable"),
        (FILE | {"id": "g"}, "both the id column and a group"),
        (FILE | {"group": {"column": " X\u200b"}}, "both a variable and a group"),
        (FILE | {"variables": {"X": {}}}, "is offered twice"),
        (FILE | {"variables": {"x": {"factor": 0}}}, "variables.x.factor: must not be 0"),
        (FILE | {"variables": {"x": {"missing": [9], "counts_as": {"9.0": 1}}}}, "stands twice"),
        (FILE | {"group": {"labels": {"a": [1], "b": ["1.0"]}}}, "has two meanings"),
        (FILE | {"group": {"labels": {"a": "z"}, "missing": ["Z"]}}, "has two meanings"),
        (FILE | {"group": {"levels": ["a", "A"]}}, "at least two labels"),
        (FILE | {"variables": {"x": {"yes": 1}}}, "needs both yes and no"),
        (FILE | {"variables": {"x": {"no": 1}}}, "needs both yes and no"),
        (FILE | {"variables": {"x": ANSWERS | {"no": ["1.0"]}}}, "has two meanings"),
        (FILE | {"variables": {"x": ANSWERS | {"missing": 2}}}, "has two meanings"),
        (FILE | {"variables": {"x": ANSWERS | {"factor": 2}}}, "leave out factor"),
        (FILE | {"variables": {"x": ANSWERS | {"offset": 2}}}, "leave out factor"),
        (FILE | {"variables": {"x": ANSWERS | {"unit": "%"}}}, "leave out factor"),
        (FILE | {"variables": {"x": ANSWERS | {"counts_as": {"3": 1}}}}, "leave out factor"),
        (FILE | {"variables": {"z": ANSWERS}, "id": "z"}, "both the id column and a variable"),
        (FILE | {"variables": {"x": {"column": "g", "unit": "yes/no"}}}, "variable and a group"),
    ],
)
def test_a_contradictory_layout_is_refused(settings, problem):
    with pytest.raises(InputError, match=problem):
        make_layout(**settings)


@pytest.mark.parametrize(
    "url", ["postgresql://me:hunter/2@db/x", "postgresql://db/x?password=hunter"]
)
def test_a_password_in_the_url_is_refused_without_being_shown(url):
    with pytest.raises(InputError, match="password_env") as caught:
        make_layout(url=url, table="t")
    assert "hunter" not in str(caught.value)


@pytest.mark.parametrize(
    ("ours", "theirs", "accepted"),
    [("mg/dl", "mg/dL", True), ("kg/m2", "kg / m²", True), ("", "g", True), ("mg", "g", False)],
)
def test_units_are_compared_by_meaningful_characters(ours, theirs, accepted):
    assert VariableConfig(unit=ours).accepts_unit(theirs) == accepted


@pytest.mark.parametrize(
    ("study", "problem"),
    [
        (make_study({"xx": (0, 1)}), r'"xx" under \[variables\]. Did you mean "x"'),
        (make_study({"g": (0, 1)}, column="x"), r'"g" under \[variables\]'),
        (make_study({"y": (0, 1)}, column="x"), r'"x" under \[groups\]'),
        (make_study(levels=("A", "c")), '"c" under the levels'),
        (STUDY.changed(variables={"X": {"min": 0, "max": 1, "unit": "g"}}), 'in "g", and .* "kg"'),
    ],
)
def test_what_the_site_does_not_offer_is_refused_before_any_reading(study, problem):
    layout = make_layout(**FILE, variables={"x": {"unit": "kg"}}, group={"levels": ["a", "b"]})
    with pytest.raises(InputError, match=problem):
        summarise(study, layout, Path())


def test_missing_marks_can_be_added_by_either_name_of_a_column():
    layout = make_layout(**FILE, variables={"x": {"column": "SBP", "missing": 9}})
    layout = layout.with_missing(["X=0", "sbp=<=5", "g=unknown", "y="])
    assert layout.variable("x").missing == ("9", "0", "<=5")
    assert (layout.group("G").missing, layout.variable("y").missing) == (("unknown",), ())
    for pair, problem in [("x", "COLUMN=VALUE"), ("xx=0", 'Did you mean "x"')]:
        with pytest.raises(InputError, match=problem):
            layout.with_missing([pair])


def test_a_layout_for_a_file_offers_just_the_studys_columns():
    assert Layout.for_file(Path("north.csv"), STUDY) == make_layout(**FILE)


def test_only_listed_answers_close_a_variable_and_they_may_share_a_groups_column():
    variables = {"x": ANSWERS | {"column": "g"}, "y": {"unit": "yes/no"}}
    layout = make_layout(**FILE, variables=variables).with_missing(["x=9"])
    listed, plain = (measure_of(name, STUDY.variables[name], layout) for name in "xy")
    assert (listed.closed, plain.closed, layout.variable("x").unit) == (True, False, "yes/no")
    assert (listed.meanings["1"], listed.meanings["2"]) == (1, 0)
