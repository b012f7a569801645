"""Cells as hospitals write them: units, limits, blanks, codes and two decimal marks."""

from pathlib import Path

import polars as pl
import pytest

from dphot.errors import InputError
from dphot.study.definition import Study
from party.data.config import Layout
from party.data.files import batch, decoding
from party.data.read import summarise
from tests.party.data.helpers import expected, make_layout, make_study, read, vector
from tests.party.data.text_rows import contribute, source

__all__ = ["source"]

ONE = make_study({"x": (0, 2000)})


def column(source, *cells):
    return source("g,x", *(f"a,{cell}" for cell in cells))


@pytest.mark.parametrize(
    ("cells", "settings", "values"),
    [
        (["7.9 %", "8%", "NA"], {}, [7.9, 8]),
        (["72 kg", "80.5KG", "999"], {"missing": [999]}, [72, 80.5]),
        (["5.4 mmol/L", "6 mmol/l"], {"factor": 18, "unit": "mg/dL"}, [5.4 * 18, 108]),
        (["4.5 x10^9/L", "90 x10^9/l"], {}, [4.5, 90]),
        (["5.5 K/uL"], {}, [5.5]),
        (["61 mL/min/1.73m²"], {}, [61]),
        (["72 kg", "80"], {"unit": "kg"}, [72, 80]),
        (["3 points", "4"], {"unit": "points"}, [3, 4]),
        (["999 kg", "70 kg"], {"missing": [999]}, [70]),
    ],
)
def test_a_unit_after_the_number_is_read(source, cells, settings, values):
    found = contribute(column(source, *cells), ONE, variables={"x": settings})
    assert vector(found) == expected(values, [], ONE)


@pytest.mark.parametrize(
    ("cells", "settings", "problem"),
    [
        (["72 kg", "160 lb"], {}, "has another unit than"),
        (["170", "1.72 m"], {}, "other numbers of the column have none"),
        (["160 lb"], {"unit": "kg"}, 'is in "lb", and "x" is to be in "kg"'),
        (["7.9 %"], {"unit": "%", "factor": 100}, "would convert it again"),
        (["12O"], {}, "is not a number"),
        (["45 Jahre"], {}, 'If "Jahre" is its unit, set unit'),
        (["12l"], {}, "is not a number"),
        (["120/80"], {}, "is not a number"),
        (["120/101"], {}, "is not a number"),
        (["5 to 7"], {}, "is not a number"),
        (["<0.5"], {}, "below_limit"),
        ([">9"], {"below_limit": "half"}, "above_limit"),
        (["< -2"], {"below_limit": "half"}, "limit of 0 or less"),
    ],
)
def test_a_cell_that_could_mean_two_things_is_refused(source, cells, settings, problem):
    with pytest.raises(InputError, match=problem):
        contribute(column(source, *cells), ONE, variables={"x": settings})


@pytest.mark.parametrize(("site_unit", "readable"), [("", False), ("kg", True)])
def test_the_unit_in_a_study_cannot_probe_the_cells(source, site_unit, readable):
    keys = column(source, "72 kg", "80")
    for asked in ({}, {"unit": "kg"}):
        study = ONE.changed(variables={"x": {"min": 0, "max": 200} | asked})
        try:
            read_it = contribute(keys, study, variables={"x": {"unit": site_unit}}).n == (2, 0)
        except InputError:
            read_it = False
        assert read_it == readable


def test_without_a_site_file_the_cells_must_have_the_unit_of_the_study(write):
    study = ONE.changed(variables={"x": {"min": 0, "max": 200, "unit": "kg"}})
    layout = Layout.for_file(write("g,x\na,160 lb\n"), study)
    with pytest.raises(InputError, match='is in "lb"'):
        summarise(study, layout, Path())


@pytest.mark.parametrize(
    ("data", "own", "values"),
    [
        ({"below_limit": "limit", "above_limit": "limit"}, {}, [0.5, 0.2, 1000, 3]),
        ({"below_limit": "half", "above_limit": "missing"}, {}, [0.25, 0.1, 3]),
        ({"below_limit": "half", "above_limit": "limit"}, {"below_limit": "missing"}, [1000, 3]),
        ({"below_limit": "half"}, {"counts_as": {">1000": 1500, "<0.5": 0}}, [0, 0.1, 1500, 3]),
    ],
)
def test_results_beyond_a_limit_count_as_the_site_says(source, data, own, values):
    keys = column(source, "<0.5", "≤ 0.2 mg/L", ">1000", "3")
    found = contribute(keys, ONE, variables={"x": {"unit": "mg/L"} | own}, **data)
    assert vector(found) == expected(values, [], ONE)


def test_a_limit_and_a_unit_go_with_a_decimal_comma(write):
    path = write("g;x;y\na;<0,5;7,9 %\nb;1.200,5;8\u00a0%\n")
    assert vector(read(path, below_limit="half")) == expected([0.25, 7.9], [1200.5, 8])


@pytest.mark.parametrize("block", [16, 4096])
@pytest.mark.parametrize(
    ("rows", "values"),
    [
        (["88,4;30.6", "95;32"], [88.4, 30.6, 95, 32]),
        (["1.234;7.125", "2;3", "1.088,4;30.6"], [1234, 7.125, 2, 3, 1088.4, 30.6]),
        (["1,234;1.5", "2,5;3"], [1.234, 1.5, 2.5, 3]),
        (["1,234;1,5", "2;3"], [1.234, 1.5, 2, 3]),
    ],
)
def test_each_column_has_its_own_decimal_mark(write, monkeypatch, block, rows, values):
    monkeypatch.setattr(decoding, "BLOCK", block)
    found = read(write("g;x;y\n" + "".join(f"a;{row}\n" for row in rows)))
    assert vector(found) == expected(values, [])
    assert not [text for text in found.warnings if "thousands" in text]


def test_a_column_that_shows_no_mark_is_refused_where_the_others_differ(write):
    study = make_study({"x": (0, 2000), "y": (0, 100), "z": (0, 100)})
    path = write("g;x;y;z\na;1.234;1,5;2.5\n")
    with pytest.raises(InputError, match=r'"1\.234" could have a decimal mark'):
        read(path, study)
    for mark, value in ((".", 1.234), (",", 1234)):
        found = read(path, study, variables={"x": {"decimal": mark}})
        assert vector(found) == expected([value, 1.5, 2.5], [], study)


def test_thousands_that_rest_on_other_columns_come_with_a_warning(write):
    found = read(write("g;x;y\na;1.234;1,5\n"))
    assert vector(found) == expected([1234, 1.5], [])
    assert '"1.234" is read as thousands' in found.warnings[0]


def test_a_variable_overrides_the_decimal_mark_of_the_file(write):
    path = write("g;x;y\na;1,234;1.234\n")
    found = read(path, decimal=",", variables={"y": {"decimal": "."}})
    assert vector(found) == expected([1.234, 1.234], [])


def test_a_blank_can_be_a_label_and_an_answer(table):
    study = Study.parse(
        {
            "name": "test",
            "epsilon": 1,
            "groups": {"column": "g", "levels": ["yes", "no"]},
            "variables": {"died": {"unit": "yes/no"}},
        }
    )
    keys = table(
        row=range(6), g=["DM", "DM", None, "", " ", "NA"], died=["x", None, "x", "", None, "x"]
    )
    mapping = {"variables": {"died": {"yes": "x", "no": ""}}}
    found = contribute(keys, study, group={"labels": {"yes": "DM", "no": ""}}, **mapping)
    assert (found.n, found.unlabelled) == ((2, 3), 1)
    assert found.means["died"] == pytest.approx((1 / 2, 1 / 3), abs=1e-4)


def test_where_takes_several_conditions_lists_and_a_blank(table):
    keys = table(
        form=[None, "", "drugs", None, None],
        ward=["N", "S", "N", "W", None],
        g=list("abaab"),
        x=[1, 2, 3, 4, 5],
    )
    where = [{"column": "form", "value": ""}, {"column": "ward", "value": ["n", "S"]}]
    found = contribute(keys, ONE, where=where)
    assert (vector(found), found.unselected) == (expected([1], [2], ONE), 3)


@pytest.mark.parametrize(
    ("settings", "problem"),
    [
        ({"where": {"column": "a"}}, "data.where.value: is missing"),
        ({"where": [{"column": "a", "value": []}]}, "data.where.0.value: must be a label"),
        ({"where": "a = 1"}, "data.where: must be a table"),
        ({"below_limit": "zero"}, "data.below_limit: must be 'limit', 'half' or 'missing'"),
        ({"skip_last": -1}, "data.skip_last: must be from 0"),
    ],
)
def test_a_bad_setting_is_named(settings, problem):
    with pytest.raises(InputError, match=problem):
        make_layout(path="north.csv", **settings)


AGES = list(range(30, 70))


@pytest.mark.parametrize(
    ("values", "bounds", "named"),
    [
        ([*AGES, 998, 999, 999], (18, 90), "998 or 999 in 3 of 43"),
        ([*AGES, 997, 998, 999], (0, 1000), "997, 998 or 999 in 3 of 43"),
        ([-9, -8, *AGES, -1], (-10, 90), "-9, -8 or -1 in 3 of 43"),
        ([-99, *AGES, 777, 9999], (-100, 10_000), "-99, 777 or 9999 in 3 of 43"),
        ([-9, -7, *range(50)], (-10, 90), "-9 or -7 in 2 of 52"),
        ([-2, -1, *range(11)], (0, 10), "-2 or -1 in 2 of 13"),
        ([1, 2, 3, 4, 5] * 8 + [7, 9], (1, 5), "7 or 9 in 2 of 42"),
        (list(range(-3, 4)), (-3, 3), None),
        (list(range(11)), (0, 10), None),
        ([7] * 12, (0, 10), None),
        (list(range(60, 100)), (18, 110), None),
    ],
)
def test_every_code_at_an_end_is_named(source, values, bounds, named):
    found = contribute(column(source, *values), make_study({"x": bounds}))
    warnings = [text.partition(" rows")[0] for text in found.warnings if "code" in text]
    assert warnings == ([f'"x" is {named}'] if named else [])


@pytest.mark.parametrize("name", ["record_id", "Patient No.", "MRN", "USUBJID", "Fallnummer"])
def test_a_likely_id_that_repeats_is_named(write, name):
    found = read(write(f"{name},g,x\n1,a,1.5\n01,a,2\n2,b,3\n,b,4\n,b,5\n"), ONE)
    assert found.n == (2, 3)
    start = f'"{name}" looks like a patient\'s id, and has only 2 different values in 3'
    assert any(text.startswith(start) for text in found.warnings)


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("record_id,g,x\n1,a,1\n2,a,2\n", {}),
        ("site_id,g,x\n1,a,1\n1,a,2\n2,a,2\n", {}),
        ("STUDYID,g,x\nT1,a,1\nT1,a,2\n", {}),
        ("id,id,g,x\n1,1,a,1\n2,2,a,2\n", {}),
        ("id,v,g,x\n1,1,a,1\n1,2,a,2\n2,1,a,3\n", {"where": {"column": "v", "value": 1}}),
    ],
)
def test_other_columns_may_repeat(write, text, settings):
    assert not [w for w in read(write(text), ONE, **settings).warnings if "patient's id" in w]


@pytest.mark.parametrize(
    ("name", "warned"),
    [("patient_nbr", 1), ("uniquepid", 1), ("Patient UUID", 1), ("ID14", 0), ("ID врача", 0)],
)
def test_all_of_a_name_counts_in_whether_it_is_an_id(write, name, warned):
    found = read(write(f"{name},g,x\n1,a,1\n1,a,2\n2,b,3\n"), ONE)
    assert sum("patient's id" in text for text in found.warnings) == warned


@pytest.mark.parametrize(
    ("asked", "own", "warned"),
    [("mg/dL", {}, 1), ("mmol/l", {}, 0), ("", {}, 0), ("mg/dL", {"factor": 18}, 0)],
)
def test_cells_in_another_unit_than_the_studys_give_a_warning(source, asked, own, warned):
    study = ONE.changed(variables={"x": {"min": 0, "max": 200, "unit": asked}})
    found = contribute(source("g,x", "a,5.4 mmol/L", "b,6 mmol/L"), study, variables={"x": own})
    assert found.n == (1, 1)
    assert sum('the study wants "mg/dL"' in text for text in found.warnings) == warned


def test_long_codes_are_named(write):
    found = read(write("g,x\na,5\na,60\nb,7777777\nb,99999999\n"), ONE)
    assert '"x" is 7777777 or 99999999 in 2 of 4 rows' in found.warnings[0]


def stored_texts(tmp_path, cells):
    path = tmp_path / "north.parquet"
    pl.DataFrame({"g": "a", "x": cells}).write_parquet(path)
    return path


@pytest.mark.parametrize("batch_cells", [4, 100])
def test_a_code_with_a_point_hides_no_number_from_a_later_comma(tmp_path, monkeypatch, batch_cells):
    monkeypatch.setattr(batch, "BATCH_CELLS", batch_cells)
    path = stored_texts(tmp_path, ["0.5", "1.234", "1.200,0"])
    found = read(path, ONE, variables={"x": {"counts_as": {"0.5": 0}}})
    assert vector(found) == expected([0, 1234, 1200], [], ONE)


@pytest.mark.parametrize("batch_cells", [2, 100])
def test_a_fraction_counts_in_whichever_batch_it_stands(tmp_path, monkeypatch, batch_cells):
    monkeypatch.setattr(batch, "BATCH_CELLS", batch_cells)
    with pytest.raises(InputError, match="could have a decimal mark"):
        read(stored_texts(tmp_path, ["5e-1", "2,0", "1.234"]), ONE)
