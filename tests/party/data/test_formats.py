import datetime
import gzip
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import openpyxl
import pandas as pd
import polars as pl
import pyreadstat
import pytest

import party.data.files
from dphot.errors import InputError
from party.data.files import batch, workbook
from tests.party.data.helpers import expected, make_study, read, vector

TABLE = [["g", "x", "y"], ["a", 1.234, 2], ["b", 3, 4]]
ROWS = expected([1.234, 2], [3, 4])


@pytest.fixture
def xlsx(tmp_path):
    def save(edit=("", ""), **sheets):
        book, path = openpyxl.Workbook(), tmp_path / "north.xlsx"
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(path)
        with zipfile.ZipFile(path) as archive:
            members = {name: archive.read(name).decode() for name in archive.namelist()}
        assert any(edit[0] in text for text in members.values())
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, text in members.items():
                archive.writestr(name, text.replace(*edit))
        return path

    return save


def test_the_sheet_with_the_columns_is_read(xlsx):
    assert vector(read(xlsx(notes=[["g", "what it means"]], data=TABLE))) == ROWS


def test_two_such_sheets_need_a_choice(xlsx):
    path = xlsx(old=TABLE[:2], new=TABLE)
    with pytest.raises(InputError, match='"old", "new" all have these columns'):
        read(path)
    assert vector(read(path, sheet="New")) == ROWS
    with pytest.raises(InputError, match='has no sheet "newer"'):
        read(path, sheet="newer")


def test_a_stored_number_is_not_read_by_the_notation_of_text_cells(xlsx):
    path = xlsx(data=[*TABLE, ["b", "2,5", "1"], ["b", "#N/A", 1]])
    assert vector(read(path)) == expected([1.234, 2], [3, 4, 2.5, 1])


def test_a_wrong_stated_size_hides_no_rows(xlsx):
    assert vector(read(xlsx(('ref="A1:C3"', 'ref="A1:B2"'), data=TABLE))) == ROWS


def test_a_formula_gives_its_stored_result(xlsx):
    rows = [*TABLE[:2], ["b", "=1+2", 4]]
    assert vector(read(xlsx(("<v />", "<v>3</v>"), data=rows))) == ROWS
    with pytest.raises(InputError, match='row 3, column "x": is a formula with no stored result'):
        read(xlsx(data=rows))


@pytest.mark.parametrize("cell", ["#DIV/0!", datetime.date(2026, 5, 1)])
def test_an_error_or_a_date_is_not_a_measurement(xlsx, cell):
    with pytest.raises(InputError, match=r'sheet "data", row 4, column "y": .* is not a number'):
        read(xlsx(data=[*TABLE, ["c", 1, cell]]))


def test_percent_cells_are_pointed_out(xlsx):
    book = openpyxl.load_workbook(path := xlsx(data=TABLE))
    book["data"]["C2"].number_format = "0.0%"
    book.save(path)
    assert "5% is read as 0.05" in read(path).warnings[0]


def test_an_over_large_workbook_is_refused_unread(xlsx):
    with (
        zipfile.ZipFile(
            path := xlsx(data=TABLE), "a", zipfile.ZIP_DEFLATED, compresslevel=1
        ) as archive,
        archive.open("xl/large.xml", "w") as member,
    ):
        for _ in range(workbook.MAX_UNPACKED >> 20):
            member.write(bytes(2**20))
    with pytest.raises(InputError, match="unpacks to over 100 MiB"):
        read(path)


@pytest.mark.parametrize(
    "save",
    [
        lambda frame, path: frame.write_parquet(path),
        pyreadstat.write_sav,
        pyreadstat.write_dta,
        pyreadstat.write_xport,
        pyreadstat.write_por,
    ],
)
def test_a_cut_off_file_is_refused(tmp_path, save):
    save(pl.DataFrame({"g": ["a"] * 500, "x": 1.0, "y": 2.0}), path := tmp_path / "north")
    path.write_bytes(path.read_bytes()[:-1001])
    with pytest.raises(InputError, match="north: "):
        read(path)


def test_parquet_nan_is_missing_and_booleans_and_floats_are_labels(tmp_path):
    path = tmp_path / "north.parquet"
    x = [1, float("nan"), 3]
    pl.DataFrame(
        {"g": [1.0, 1, 0], "^.*$": [True, True, False], "x": x, "y": [True, True, False]},
        strict=False,
    ).write_parquet(path)
    for study in (make_study(levels=(1, 0)), make_study(column="^.*$", levels=(True, False))):
        assert vector(read(path, study)) == expected([1, 1], [3, 0])


@pytest.mark.parametrize(
    ("cell", "problem"),
    [
        (float("-inf"), 'row 1, column "x": "-inf" is not a number'),
        (datetime.date(2026, 5, 1), '"2026-05-01" is not a number'),
        ([1.0], 'column "x": holds List values'),
    ],
)
def test_parquet_columns_that_hold_no_measurement_are_refused(tmp_path, cell, problem):
    pl.DataFrame({"g": ["c"], "x": [cell], "y": [1]}).write_parquet(path := tmp_path / "n.parquet")
    with pytest.raises(InputError, match=problem):
        read(path)


def test_spss_value_labels_and_user_missing_values_are_honoured(tmp_path):
    frame = pd.DataFrame({"g": [1, 2, 9, 1, 2], "x": [1.234, 3, 5, 997, 5], "y": [2, 4, 6, 6, -1]})
    pyreadstat.write_sav(
        frame,
        path := tmp_path / "north.sav",
        variable_value_labels={"g": {1: "A", 2: "B", 9: "unknown"}},
        missing_ranges={"g": [9], "x": [{"lo": 990, "hi": 999}], "y": [-1]},
    )
    for study in (make_study(), make_study(levels=(1, 2))):
        found = read(path, study)
        assert (vector(found), found.incomplete, found.unlabelled) == (ROWS, 2, 1)


def test_spss_user_missing_texts_are_honoured(tmp_path):
    frame = pd.DataFrame({"g": ["a", "b", "z"], "x": ["1.234", "3", "5"], "y": ["2", "4", "z"]})
    pyreadstat.write_sav(frame, path := tmp_path / "n.sav", missing_ranges={"g": ["z"], "y": ["z"]})
    found = read(path)
    assert (vector(found), found.unlabelled) == (ROWS, 1)


def test_labels_that_look_like_other_codes_win(tmp_path):
    """R writes a factor with the levels 0 and 1 as the codes 1 and 2."""
    frame = pd.DataFrame({"g": [2, 1], "x": [1.234, 3], "y": [2, 4]})
    pyreadstat.write_dta(
        frame, path := tmp_path / "n.dta", variable_value_labels={"g": {1: "0", 2: "1"}}
    )
    assert vector(read(path, make_study(levels=(1, 0)))) == ROWS


def test_sas_value_labels_come_from_the_catalog_beside_the_data(write):
    """Both files hold TABLE with g coded 1 and 2, and were written with ReadStat's C library."""
    for name in ("formats.sas7bcat", "north.sas7bdat"):
        path = write(gzip.decompress((Path(__file__).parent / f"{name}.gz").read_bytes()), name)
    assert vector(read(path)) == ROWS


def test_a_windows_accent_in_a_transport_file_does_no_harm(tmp_path):
    frame = pd.DataFrame(TABLE[1:], columns=TABLE[0]).assign(note="caf#")
    pyreadstat.write_xport(frame, path := tmp_path / "n.xpt", column_labels={"note": "caf#"})
    path.write_bytes(path.read_bytes().replace(b"caf#", "café".encode("cp1252")))
    assert vector(read(path)) == ROWS


def test_a_second_data_set_in_a_transport_file_is_not_read_as_rows(tmp_path):
    pyreadstat.write_xport(pd.DataFrame(TABLE[1:], columns=TABLE[0]), path := tmp_path / "n.xpt")
    path.write_bytes(path.read_bytes() + path.read_bytes()[240:])
    with pytest.raises(InputError, match="holds several data sets"):
        read(path)


@pytest.mark.parametrize(
    "save",
    [pyreadstat.write_sav, pyreadstat.write_dta, pyreadstat.write_xport, pyreadstat.write_por],
)
def test_rows_that_fill_their_last_batch_are_read_once_by_each_thread(tmp_path, monkeypatch, save):
    monkeypatch.setattr(batch, "BATCH_CELLS", 6)
    save(pd.DataFrame(TABLE[1:] * 3, columns=TABLE[0]), path := tmp_path / "north")
    with ThreadPoolExecutor(4) as pool:
        assert [found.summary.n for found in pool.map(read, [path] * 8)] == [(3, 3)] * 8


def test_a_missing_extra_is_named(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    for module in ("spss_stata_sas", "readstat"):
        monkeypatch.delitem(sys.modules, f"party.data.files.{module}", raising=False)
        monkeypatch.delattr(party.data.files, module, raising=False)
    with pytest.raises(InputError, match="formats extra"):
        read(write("$FL2", "north.sav"), format="sav")
