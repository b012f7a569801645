"""A yes/no variable's cells are matched as a group's labels are, and all must be listed."""

import gzip
from pathlib import Path

import openpyxl
import pandas as pd
import polars as pl
import pyreadstat
import pytest

from dphot.errors import InputError
from dphot.study.definition import Study
from party.data.config import Layout
from party.data.inspection import examine
from party.data.read import summarise

STUDY = Study.parse(
    {"name": "test", "epsilon": 1, "method": "describe", "variables": {"died": {"unit": "yes/no"}}}
)
# Each holds yes, no, no and a missing value.
KINDS = {
    "TEXT": (["Dead ", "home", "HOME", "n/a"], "dead", "home"),
    "BOOLEAN": ([True, False, False, None], "true", "false"),
    "INTEGER": ([2, 1, 1, 9], "2", "1"),
    "DOUBLE PRECISION": ([0.0, 1.0, 1.0, None], "0", "1"),
}


@pytest.fixture(params=["csv", "parquet", "xlsx", "sqlite", "postgres"])
def store(request, tmp_path):
    def keys(kind, cells):
        if request.param in ("sqlite", "postgres"):
            database = request.getfixturevalue(request.param)
            table = database.create({"n": "INT", "died": kind}, list(enumerate(cells)))
            return database.keys | {"table": table}
        path = tmp_path / f"north.{request.param}"
        if request.param == "xlsx":
            book = openpyxl.Workbook()
            for row in [("n", "died"), *enumerate(cells)]:
                book.active.append(row)
            book.save(path)
        else:
            frame = pl.DataFrame({"n": range(len(cells)), "died": cells})
            getattr(frame, f"write_{request.param}")(path)
        return {"path": str(path)}

    return keys


def offer(data, yes, no, **more):
    died = {"yes": [yes], "no": [no], "missing": [9]} | more
    return Layout.parse({"data": data, "variables": {"died": died}})


def yes_of(layout):
    """How many answered yes, and how many answered."""
    found = summarise(STUDY, layout, Path())
    (mean,), (present,) = found.means["died"], found.present["died"]
    return round(mean * present, 9), present


@pytest.mark.parametrize("kind", KINDS)
def test_any_type_of_column_holds_answers(store, kind):
    cells, yes, no = KINDS[kind]
    data = store(kind, cells)
    if kind == "BOOLEAN" and "sqlite" in data.get("url", ""):
        yes, no = "1", "0"
    assert yes_of(offer(data, yes, no)) == (1, 3)
    findings = examine(offer(data, yes, no), Path()).variables["died"]
    assert (findings.missing, findings.min, findings.max) == (1, 0, 1)


@pytest.mark.parametrize(
    ("kind", "cells"),
    [("TEXT", ["2", "0"]), ("TEXT", ["2", "maybe"]), ("INTEGER", [2, 0]), ("REAL", [2.0, 0.5])],
)
def test_an_unlisted_cell_is_an_error_in_the_sites_rows_only(store, kind, cells):
    data = store(kind, cells)
    with pytest.raises(InputError, match=f'"died": "{cells[1]}" is neither yes nor no'):
        yes_of(offer(data, "2", "1"))
    assert yes_of(offer(data | {"where": {"column": "n", "value": "0"}}, "2", "1")) == (1, 1)


@pytest.mark.parametrize("kind", ["sav", "dta"])
def test_an_answer_goes_by_its_value_label_or_its_code(tmp_path, kind):
    path, labels = tmp_path / f"north.{kind}", {1: "Home", 2: "Dead", 9: "Refused"}
    frame = pd.DataFrame({"died": [2, 1, 1, 9]})
    getattr(pyreadstat, f"write_{kind}")(frame, path, variable_value_labels={"died": labels})
    data = {"path": str(path)}
    assert yes_of(offer(data, "dead", "1")) == (1, 3)
    assert yes_of(offer(data, "2", "home", missing=["refused"])) == (1, 3)
    with pytest.raises(InputError, match='row 4, column "died": "Refused" is neither'):
        yes_of(offer(data, "dead", "home", missing=[]))


def test_sas_answers_take_their_labels_from_the_catalog(write):
    for name in ("formats.sas7bcat", "north.sas7bdat"):
        path = write(gzip.decompress((Path(__file__).parent / f"{name}.gz").read_bytes()), name)
    by_label, by_code = (offer({"path": str(path)}, *pair, column="g") for pair in ("ab", "12"))
    yes, answered = yes_of(by_label)
    assert 0 < yes < answered
    assert yes_of(by_code) == (yes, answered)
