"""`dphot local` with site files, and the warnings that it passes on."""

import sqlite3
from contextlib import closing

import openpyxl
import pytest

from aggregator.local.sites import refuse_shared_rows
from dphot.errors import InputError
from dphot.study.definition import read_study
from party.data.config import Layout
from party.site.local_layout import layout_of, rows_read
from party.site.settings import read_site
from tests.support.commands import dphot, dphot_party
from tests.support.studies import write_study


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_study(tmp_path / "s.toml", 1, method="contrast", epsilon=10**6)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.slow
def test_checks_warnings_are_shown_by_site_and_never_kept(tmp_path, study):
    (tmp_path / "a.csv").write_text("arm,v0\n" + "yes,0.5\nno,0.25\n" * 3)
    (tmp_path / "b.csv").write_text("arm,v0\n" + "jawohl,0.5\nno,\n" * 3)
    options = ("--json", "--state", "state", "--report", "r.html")
    outcome = dphot("local", study, "a.csv", "b.csv", *options)
    warnings = dphot_party("check", study, "b.csv", "--json").json()["warnings"]
    assert len(warnings) == 2 and "jawohl" in warnings[0]
    assert all(f"warning: b: {warning}\n" in outcome.err for warning in warnings)
    assert "warning: a:" not in outcome.err and outcome.json()["n"] == [3, 3]
    kept = [outcome.out.encode(), (tmp_path / "r.html").read_bytes()]
    assert not any(b"jawohl" in text for text in [*kept, *contents(tmp_path / "state").values()])


@pytest.mark.slow
def test_a_real_sites_file_lends_its_mapping_and_nothing_else(tmp_path, study):
    real = tmp_path / "sites" / "north"
    site = real / "site.toml"
    dphot_party("init", "north", "--data", "x.csv", "--budget", "0", "--site", site)
    with closing(sqlite3.connect(real / "ward.db")) as db, db:
        db.execute("CREATE TABLE t (g TEXT, twice REAL)")
        db.executemany("INSERT INTO t VALUES (?, ?)", [("ja", 1), ("no", 0.5)] * 2)
    mapping = """[data]
        url = "sqlite:///ward.db"
        table = "t"
        [variables]
        v0 = { column = "twice", factor = 0.5 }
        [groups]
        arm = { column = "g", labels = { yes = "ja" } }
    """
    site.write_text(site.read_text("utf-8").partition("[data]")[0] + mapping, "utf-8")
    (tmp_path / "south.csv").write_text("arm,v0\nyes,0.5\nno,0.25\n")
    before = contents(real)
    result = dphot("local", study, site, "south.csv", "--json", "--state", "state").json()
    assert (result["sites"], result["n"]) == (["north", "south"], [3, 3])
    assert result["difference"]["v0"]["estimate"] == pytest.approx(0.25, abs=1e-3)
    copy = tmp_path / "state" / "sites" / "north" / "site.toml"
    assert dphot_party("check", study, "--site", copy, "--json").json()["n"] == [2, 2]
    assert "belongs to a real site" in dphot("local", study, site, "south.csv", "--state", ".").err
    assert contents(real) == before


@pytest.mark.slow
def test_one_mapping_serves_a_file_that_a_column_splits(tmp_path, study):
    rows = ["e,1,,yes,<1", "e,2,,,0.25", "w,1,,yes,0.5", "w,2,,,0.25", "w,2,lab,,1", "w,3,,,-9"]
    (tmp_path / "all.csv").write_text("\n".join(["place,nr,form,arm,v0", *rows, "x,1,lab,,1"]))
    (tmp_path / "m.toml").write_text("""
        data = { id = "nr", where = { column = "form", value = "" }, skip_last = 0 }
        variables.v0 = { below_limit = "half", decimal = "." }
        groups.arm.labels = { no = "" }
    """)
    options = ("--site", "m.toml", "--site-column", "place", "--missing", "v0=-9")
    result = dphot("local", study, "all.csv", *options, "--state", "state", "--json").json()
    assert (result["sites"], result["n"]) == (["e", "w"], [2, 2])
    assert result["difference"]["v0"]["estimate"] == pytest.approx(0.25, abs=1e-3)
    kept = read_site(tmp_path / "state" / "sites" / "w" / "site.toml")
    assert [(c.column, c.value) for c in kept.data.conditions] == [("form", ""), ("place", "w")]
    assert (kept.data.id, kept.data.skip_last, kept.group("arm").labels) == ("nr", 0, {"no": ("",)})
    assert (kept.variable("v0").below_limit, kept.variable("v0").decimal) == ("half", ".")


@pytest.mark.slow
def test_a_table_cannot_take_part_twice_through_a_site_file(tmp_path, study):
    (tmp_path / "a.csv").write_text("arm,v0\n" + "yes,0.5\nno,0.25\n" * 3)
    (tmp_path / "b.toml").write_text("data.path = 'a.csv'")
    outcome = dphot("local", study, "a.csv", "b.toml")
    assert outcome.status == 2 and "a and b read the same table" in outcome.err
    assert "Leave it out" in dphot("local", study, "b.toml", "--site", "b.toml").err


@pytest.mark.slow
def test_a_row_of_units_is_said_to_be_skipped_and_never_kept(tmp_path, study):
    book = openpyxl.Workbook()
    for row in [("arm", "v0"), (None, "mmol/L"), *[("yes", 0.5), ("no", 0.25)] * 2]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    (tmp_path / "b.csv").write_text("arm,v0\nyes,0.5\nno,0.25\n")
    outcome = dphot("local", study, "a.xlsx", "b.csv", "--json", "--state", "state")
    (line,) = (line for line in outcome.err.splitlines() if "Skipped" in line)
    assert line.startswith("a: Skipped: ") and 'row 2: "mmol/L"' in line
    assert outcome.json()["n"] == [3, 3]
    kept = [outcome.out.encode(), *contents(tmp_path / "state").values()]
    assert not any(b"mmol/L" in text for text in kept)


def test_a_database_is_the_same_from_any_sites_folder(tmp_path, study):
    def site(name, table):
        file = tmp_path / name / "site.toml"
        file.parent.mkdir()
        file.write_text(f"data = {{ url = 'sqlite:///../ward.db', table = '{table}' }}")
        job = {"path": None, "site_file": str(file), "missing": [], "id": None, "where": []}
        return rows_read(layout_of(job, read_study(tmp_path / "s.toml"))[0])

    (tmp_path / "ward.db").touch()
    north = site("north", "t")
    refuse_shared_rows({"north": north, "south": site("south", "u")})
    with pytest.raises(InputError, match="same table"):
        refuse_shared_rows({"north": north, "west": site("west", "T")})


def test_sites_may_share_a_workbook_only_if_each_names_its_sheet(tmp_path):
    def site(sheet):
        return rows_read(Layout.parse({"data": {"path": str(tmp_path / "a.xlsx"), "sheet": sheet}}))

    (tmp_path / "a.xlsx").touch()
    refuse_shared_rows({"a": site("North"), "b": site("South")})
    for sheet in (None, "north"):
        with pytest.raises(InputError, match="same table"):
            refuse_shared_rows({"a": site("North"), "b": site(sheet)})


def test_sites_may_share_a_table_only_with_values_of_their_own():
    def site(column, value):
        data = {"url": "postgresql:///a", "table": "t", "where": {"column": column, "value": value}}
        return rows_read(Layout.parse({"data": data}))

    refuse_shared_rows({"a": site("ward", "1"), "b": site("Ward", ["2", "3"])})
    for other in (site("ward", ["1.0", "2"]), site("sex", "f")):
        with pytest.raises(InputError, match="same table"):
            refuse_shared_rows({"a": site("ward", "1"), "b": other})
