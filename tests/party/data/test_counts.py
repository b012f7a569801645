"""A count alone reads no column, and must still tell patients from titles and blank lines."""

from pathlib import Path

import openpyxl
import pandas as pd
import polars as pl
import pyreadstat
import pytest

from dphot.errors import InputError
from dphot.study.definition import Study
from party.data.config import Layout
from party.data.files import batch
from party.data.read import summarise

COUNT = Study.parse({"name": "test", "epsilon": 1, "method": "describe"})


def count(data, *offered):
    data = data if isinstance(data, dict) else {"path": str(data)}
    layout = Layout.parse({"data": data, "variables": {name: {} for name in offered}})
    found = summarise(COUNT, layout, Path())
    assert found.summary.to_vector().tolist() == [found.rows] == list(found.n)
    return found.rows


@pytest.mark.parametrize("offered", [(), ("x",)])
@pytest.mark.parametrize(
    "text",
    [
        "g,x\na,1\nb,\nc,oops",
        "\ng,x\r\n\r\na,1\r\n,\r\n  \r\nb,2\r\nc,3\r\n\r\n\x1a",
        "x\n1\n\n2\n3\n\n",
        ",g,x\n0,a,1\n1,b,2\n2,c,3\n",
        "x;y\n1,5;2,5\n1,5;2,5\n1,5;2,5\n",
        "sep=;\nx;y\n1;2\n1;2\n1;2\n",
        "Export, north\n\ng\tx\na\t1\nb\t2\nc\t3\n",
        "Exported,today,\ng,x,y\na,1,1\nb,2,2\nc,3,3\n",
        'note,x\n"two\nlines",1\nb,2\nc,3\n',
    ],
)
def test_text_is_counted_by_its_rows(write, text, offered):
    assert count(write(text), *offered) == 3


def test_the_offered_columns_tell_a_header_from_a_title_of_its_width(write):
    assert count(write("Exported,today\ng,x\na,1\n"), "x") == 1


def test_rows_above_a_header_that_was_sorted_down_are_not_lost(write):
    with pytest.raises(InputError, match="line 1: looks like a patient's row"):
        count(write("a,1\ng,x\nz,2\n"), "x")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n\n", "is empty"),
        ("g,x\na,1\nb,2,3\nc,3\n", "line 3: has 3 fields"),
        ("x\n1,5\n2,5\n3,5\n", "line 2: has 2 fields"),
        (b"\x7fELF\0\0\x01\nabc\n", "is not a table"),
    ],
)
def test_what_is_no_table_is_not_counted(write, content, message):
    with pytest.raises(InputError, match=message):
        count(write(content))


@pytest.mark.parametrize("kind", ["parquet", "xlsx", "sav", "dta", "xpt"])
def test_every_format_is_counted(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(batch, "BATCH_CELLS", 2)
    path, columns = tmp_path / f"north.{kind}", {"x": [1.0, None, 3, 4, 5], "y": [1.0] * 5}
    if kind == "parquet":
        pl.DataFrame(columns, strict=False).write_parquet(path)
    elif kind == "xlsx":
        book = openpyxl.Workbook()
        for row in [["Export"], list(columns), [], *zip(*columns.values(), strict=True)]:
            book.active.append(row)
        book.save(path)
    else:
        getattr(pyreadstat, f"write_{kind.replace('xpt', 'xport')}")(pd.DataFrame(columns), path)
    assert count(path) == count(path, "y") == 5


def test_a_table_is_counted(database):
    for rows in ([], [(1,), (None,)]):
        assert count(database.keys | {"table": database.create({"x": "INT"}, rows)}) == len(rows)


@pytest.mark.parametrize("space", ["\u3000", "\u2003", "\x85", "\xa0"])
def test_one_odd_row_does_not_decide_whether_blank_rows_count(tmp_path, space):
    path, text = tmp_path / "a.csv", "x,y,z\n" + "1,2,3\n" * 20 + f"{space},,\n" * 50
    for extra in ("", '1,5",3\n'):
        path.write_text(text + extra, "utf-8")
        assert count(path, "x") == 20 + bool(extra)
