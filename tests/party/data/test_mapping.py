"""What the site file says of its columns holds alike for a file and a database."""

import csv
import re
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from dphot.errors import InputError
from dphot.study.definition import Study
from party.data.config import Layout
from party.data.files import decoding
from party.data.read import probe, site_labels, summarise
from tests.conftest import ROOT
from tests.party.data.helpers import expected, make_layout, make_study, read, vector
from tests.party.data.text_rows import contribute, source

__all__ = ["source"]


def test_every_row_is_accounted_for_once(source):
    rows = [
        "n,a,1,2",
        "N ,A,9999,-1",
        "n,b,3,4",
        "n,b,,NA",
        "n,b,?,4",
        "n,c,,",
        "n,,1,2",
        "s,a,1,2",
    ]
    found = contribute(source("site,g,x,y", *rows), where={"column": "site", "value": "n"})
    assert vector(found) == expected([1, 2, 5000, 0], [3, 4])
    assert (found.incomplete, found.other_level, found.unlabelled, found.unselected) == (2, 1, 1, 1)
    assert (found.missing, found.clipped) == ({"x": 2, "y": 1}, {"x": 1, "y": 1})
    assert (found.label_rows, found.rows) == ({"a": 2, "b": 3, "c": 1}, 8)
    assert re.fullmatch(r"<[\w.]+ object at 0x\w+>", repr(found))


def test_no_rows_and_one_group_are_not_errors(source):
    assert contribute(source("g,x,y")).summary.n == (0, 0)
    assert contribute(source("g,x,y", "b,1,2")).summary.n == (0, 1)


def test_codes_and_texts_apply_before_conversion_and_never_chain(source):
    keys = source("g,F,y", "a,212,1", "a,0.00,1", "a,> 89,1", "a,888,1", "a,k.A.,1", "b,−40,\t7")
    x = {
        "column": "f",
        "factor": 0.5,
        "offset": -16,
        "missing": ["0"],
        "counts_as": {"> 89": 90, "888": 0},
    }
    found = contribute(keys, variables={"x": x}, missing=["K.A."])
    assert (vector(found), found.incomplete) == (expected([90, 1, 29, 1, -16, 1], [-36, 7]), 2)


def test_one_column_can_be_offered_in_two_units(source):
    found = contribute(source("g,x", "a,50"), variables={"y": {"column": "x", "factor": 0.5}})
    assert vector(found) == expected([50, 25], [])


def test_a_mapped_label_does_not_also_stand_for_itself(source):
    keys = source("g,x,y", "2,1,1", "3.0,2,2", "1,3,3", "0,4,4", "9,5,5", "NA,6,6")
    group = {"labels": {"1": [2, 3], "0": 1, "Namibia": "NA"}, "missing": [9]}
    found = contribute(keys, make_study(levels=(1, 0)), group=group)
    assert vector(found) == expected([1, 1, 2, 2], [3, 3])
    assert found.label_rows == {"1": 2, "0": 1, "0 (not mapped)": 1, "Namibia": 1}


@pytest.mark.parametrize("levels", [("a", "b"), ("c", "d")])
@pytest.mark.parametrize("cell", ["12O", "> 89", "1e", "0x10"])
def test_no_choice_of_levels_steers_round_a_bad_cell(source, levels, cell):
    with pytest.raises(InputError, match=f'column "x": "{cell}" is not a number'):
        contribute(source("g,x,y", "a,1,2", f"c,{cell},"), make_study(levels=levels))


@pytest.mark.parametrize(("last", "problem"), [(" P7", "repeats"), ("", "no id"), ("NA", "no id")])
def test_a_patient_with_two_rows_is_refused_whatever_the_levels(source, last, problem):
    rows = [f"p{n},a,1,2" for n in range(60)]
    assert contribute(source("id,g,x,y", *rows), id="id").summary.n == (60, 0)
    with pytest.raises(InputError, match=f'column "id": .*{problem}'):
        contribute(source("id,g,x,y", *rows, f"{last},other,,"), id="id")


def test_an_id_may_recur_in_rows_that_are_not_the_sites(source):
    keys = source("id,site,g,x,y", "1,n,a,1,2", "1,s,a,1,2", ",s,a,1,2")
    assert contribute(keys, id="id", where={"column": "site", "value": "n"}).summary.n == (1, 0)


@pytest.mark.parametrize("again", ["7", "007", "7.0"])
def test_a_repeated_id_names_both_lines(write, monkeypatch, again):
    monkeypatch.setattr(decoding, "BLOCK", 128)
    path = write("id,g,x,y\n" + "".join(f"{n},a,1,2\n" for n in [*range(60), again]))
    with pytest.raises(
        InputError, match=f'line 62, column "id": repeats the id "{again}" of line 9'
    ):
        read(path, id="id")


def test_ids_with_equal_hashes_are_not_a_repeat(write, monkeypatch):
    monkeypatch.setattr(pl.Series, "hash", lambda ids, _: pl.Series(np.ones(len(ids), np.uint64)))
    assert read(write("id,g,x,y\n1,a,1,2\n2,a,1,2\n"), id="id").summary.n == (2, 0)


SYSTOLIC = list(range(100, 180, 2))


@pytest.mark.parametrize(
    ("values", "bounds", "warning"),
    [
        ([*SYSTOLIC, 0], (0, 250), '"x" is 0 in 1 of 41 rows, which looks like a code'),
        ([999, *SYSTOLIC, 999], (0, 1000), '"x" is 999 in 2 of 42 rows'),
        ([0.3, 1.2, 8, -1], (-5, 20), '"x" is -1 in 1 of 4 rows'),
        ([0] * 12, (0, 600), '"x" is 0 in 12 of 12 rows'),
        ([4.1, 5.2, 6.3], (100, 400), "outside 100 to 400 in 3 of 3 rows (100%)"),
        ([*SYSTOLIC, 99], (85, 200), None),
        ([*SYSTOLIC, 230], (85, 200), None),
        ([0] * 30 + [0.2, 1.5, 4], (0, 7), None),
        ([0, 1, 1, 0, 2], (0, 2), None),
        ([-1, 0, 1, 1], (-1, 1), None),
    ],
)
def test_a_code_or_a_wrong_unit_is_pointed_out_and_a_real_value_is_not(
    source, values, bounds, warning
):
    rows = [f"{'ab'[index % 2]},{value}" for index, value in enumerate(values)]
    found = contribute(source("g,x", *rows), make_study({"x": bounds}))
    assert [warning in text for text in found.warnings] == ([True] if warning else [])


def test_mistyped_and_sparse_labels_are_pointed_out(write):
    found = read(write("g,x,y\na,1,2\nb.,1,2\nc,1,2\n" + ",1,2\n" * 4))
    assert len(found.warnings) == 2
    assert '"b." in 1 of 7 rows' in found.warnings[0]
    assert "missing in 4 of 7 rows" in found.warnings[1]


def test_the_labels_seen_are_bounded_but_hold_the_levels(write):
    found = read(write("g,x,y\n" + "".join(f"{n},1,2\n" for n in range(3000)) + "b,,\n"))
    assert (len(found.labels), found.labels[0], found.other_level) == (51, "b", 3000)


def test_site_labels_are_distinct_and_complete(source):
    def labels(*cells):
        layout = make_layout(**source("site,g,x,y", *(f"{cell},a,1,2" for cell in cells)))
        return site_labels(layout, "Site", Path())

    assert labels("UK", "uk ", "1", "1.0") == ["1", "UK"]
    assert len(labels(*range(100))) == 100
    with pytest.raises(InputError, match="more than 100 sites"):
        labels(*range(101))
    with pytest.raises(InputError, match='column "Site": names no site'):
        labels("UK", "")


def test_a_probe_needs_every_offered_column_and_a_study_only_its_own(source):
    keys = source("g,x,y,height", "a,1,2,tall")
    probe(make_layout(**keys, variables={"height": {}}), Path())
    assert contribute(keys, variables={"hieght": {}}).summary.n == (1, 0)
    with pytest.raises(InputError, match=r'no column "hieght"\. Did you mean "height"'):
        probe(make_layout(**keys, variables={"hieght": {}}), Path())


def test_studies_can_be_summarised_side_by_side(source):
    keys = source("g,x,y", *(f"a,{n},2" for n in range(50)))
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda _: vector(contribute(keys)), range(8)))
    assert found == [expected([(n, 2) for n in range(50)], [])] * 8


@pytest.mark.slow
def test_reading_a_csv_file_loads_no_other_formats_library(write):
    code = f"""
import sys
import party.data.config
assert "polars" not in sys.modules
# By its path, since a peer of the benchmarks installs a package called tests.
sys.path.insert(0, "tests/party/data")
from helpers import read
read({str(write("g,x,y"))!r})
print({{"openpyxl", "pandas", "pyreadstat", "scipy", "sqlalchemy"}} & set(sys.modules))
"""
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT)
    assert result.stdout == "set()\n", result.stderr


def test_the_documented_mapping_reads_a_german_export(tmp_path):
    page = (ROOT / "docs" / "data.md").read_text(encoding="utf-8")
    layout = tomllib.loads(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1])
    study = Study.parse(
        {
            "name": "diabetes-2026",
            "epsilon": 1,
            "groups": {"column": "diabetes", "levels": ["yes", "no"]},
            "variables": {
                "age": {"min": 0, "max": 100},
                "hdl": {"min": 20, "max": 105, "unit": "mg/dl"},
            },
        }
    )
    (tmp_path / "exports").mkdir()
    with open(tmp_path / "exports" / "patients.csv", "w", encoding="cp1252", newline="") as file:
        csv.writer(file, delimiter=";").writerows(
            [
                ["Fallnummer", "Standort", "DM", "Alter", "HDL (mmol/l)"],
                [1, "Nord", "Typ 2", "> 89", "1,5"],
                [2, "Nord", "nein", 40, 2],
                [3, "Nord", "nein", "k.A.", 2],
                [4, "Süd", "nein", 40, 2],
            ]
        )
    found = summarise(study, Layout.parse(layout), tmp_path)
    assert vector(found) == expected([90, 1.5 * 38.67], [40, 2 * 38.67], study)
