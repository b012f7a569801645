"""A mistake in TOML's quoting is answered with the right quoting."""

import pytest

from dphot.errors import InputError
from dphot.storage.files import parse_toml
from dphot.study.definition import Study
from party.data.config import Layout

DATA = "[data]\npath = 'a.csv'\n"


def error_of(text, schema=Layout):
    with pytest.raises(InputError) as caught:
        schema.parse(parse_toml(text, "f.toml"), "f.toml")
    return str(caught.value)


@pytest.mark.parametrize(
    "path",
    [
        r"C:\Users\ann\p.csv",
        r"D:\data\p.csv",
        r"C:\new\table.csv",
        r"exports\field.csv",
        r"\\nas\research\table.csv",
        r"C:\my files\p.csv",
    ],
)
@pytest.mark.parametrize("form", ['[data]\npath = "{}"\n', 'data = {{ path = "{}", id = "n" }}'])
def test_a_windows_path_in_double_quotes_is_shown_in_single_ones(path, form):
    assert error_of(form.format(path)).endswith(f"single quotes: path = '{path}'")


@pytest.mark.parametrize(
    ("line", "fixed"),
    [
        (r'path = "C:\\data\new.csv"', r"path = 'C:\data\new.csv'"),
        (r"path = C:\data\p.csv", r"path = 'C:\data\p.csv'"),
        ('path = "C:\\O\'Neil\\p.csv"', 'path = "C:\\\\O\'Neil\\\\p.csv"'),
        (r'url = "sqlite:///C:\new\x.db"', r"url = 'sqlite:///C:\new\x.db'"),
        (r'url = "sqlite:///C:\new\ward.db"', r"url = 'sqlite:///C:\new\ward.db'"),
        (r'url = "sqlite:///C:\new\test.db"', r"url = 'sqlite:///C:\new\test.db'"),
    ],
)
def test_other_forms_of_path_get_a_line_that_works(line, fixed):
    assert error_of(f"[data]\n{line}\n").endswith(fixed)
    assert parse_toml(f"[data]\n{fixed}\n", "f.toml")


@pytest.mark.parametrize("instance", ["SQLEXPRESS", "test"])
def test_a_password_is_never_repeated(instance):
    message = error_of(f'[data]\nurl = "mssql://ann:hunter2@host\\{instance}/db"\n')
    assert "single quotes" in message and "hunter2" not in message


@pytest.mark.parametrize(
    "line",
    [
        "postgresql://ann:hunter2@host/db?port=5432",
        "hunter2+/Qx==",
        r'url = "mssql:///SERVER=host\SQL;PWD=hunter2"',
        r'url = "mysql://host/db?ssl-path=C:\certs&password=hunter2"',
        r'path = "smb://ann:hunter2@nas\share"',
    ],
)
def test_nor_is_one_that_stands_where_a_name_or_a_path_would(line):
    assert "hunter2" not in error_of(f"[data]\n{line}\n")


def test_escapes_that_are_meant_are_read():
    text = '[data]\npath = "C:\\\\new\\\\t.csv"\ndelimiter = "\\t"\nquery = "SELECT\\n1"'
    assert parse_toml(text, "f.toml")["data"] == {
        "path": r"C:\new\t.csv",
        "delimiter": "\t",
        "query": "SELECT\n1",
    }


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("[variables]\nblood.pressure = {}", "blood.pressure"),
        ("[variables.Sepal.Length]\nunit = 'cm'", "Sepal.Length"),
        ("[variables]\nsbp.day.1 = { counts_as = { high = 200 } }", "sbp.day.1"),
        ("[variables]\ndose.unit = {}", "dose.unit"),
        ("[variables]\nbmi = {}\nbmi.z = {}", "bmi.z"),
        ("[groups.study.arm]\nlabels = { a = 'x' }", "study.arm"),
        ("[variables.crp]\ncounts_as = { 0.5 = 0 }", "0.5"),
        ("[groups.dose]\nlabels = { 2.5 = 'low' }", "2.5"),
        ("[variables]\nHDL (mmol/l) = {}", "HDL (mmol/l)"),
        ("[variables.Größe]\n", "Größe"),
    ],
)
def test_a_bare_name_is_shown_in_quotes(text, name):
    assert f'write "{name}" = ' in error_of(DATA + text)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("[variables]\nblood.pressure = { min = 0, max = 1 }", "blood.pressure"),
        ("[variables]\nhr.max = { min = 0, max = 1 }", "hr.max"),
        ("[strata.age.years]\ncuts = [50]", "age.years"),
        ("[include]\nage.years = { min = 18 }", "age.years"),
    ],
)
def test_a_study_gets_the_same_hint(text, name):
    assert f'write "{name}" = ' in error_of(f"name = 's'\nepsilon = 1\n{text}", Study)


@pytest.mark.parametrize(
    "text", ["[variables]\nbmi.factr = 2", "[variables]\nbmi.factor = 1,5", "[variables]\nbmi = 3"]
)
def test_other_mistakes_get_no_hint_on_quoting(text):
    assert "quot" not in error_of(DATA + text).replace("without quotes", "")
