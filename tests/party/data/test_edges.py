"""What stands around the patients in a text file: names, units, footers and summaries."""

from contextlib import suppress

import pytest

from dphot.errors import InputError
from party.data.config import DataConfig
from party.data.files import decoding, delimited
from party.data.files.edges.judge import Judge
from party.data.files.source import FileSource
from tests.party.data.helpers import STUDY, expected, make_study, read, vector

PATIENTS = [
    ("a", 31.2, 7.9),
    ("a", 33.4, 8.3),
    ("a", 29.8, 7.2),
    ("b", 24.1, 5.3),
    ("b", 26.5, 5.6),
    ("b", 22.7, 5.1),
]
ROWS = expected([row[1:] for row in PATIENTS[:3]], [row[1:] for row in PATIENTS[3:]])
DESCRIBE = STUDY.changed(method="describe")


def table(header="id,g,x,y", row="{n},{g},{x},{y}", under="", foot=""):
    rows = [row.format(n=n, g=g, x=x, y=y) for n, (g, x, y) in enumerate(PATIENTS, 1)]
    return "\n".join(filter(None, [header, under, *rows, foot])) + "\n"


def no_id(**parts):
    return table("g,x,y", "{g},{x},{y}", **parts)


def about_rows(found):
    return [warning for warning in found.warnings if "counts as a patient" in warning]


READ = {
    "R's default": (table('"g" "x" "y"', '"{n}" "{g}" {x} {y}'), 1),
    "R with ids": (table('"id";"g";"x";"y"', '"{n}";{n};"{g}";{x};{y}'), 1),
    "R unquoted": (table("g\tx\ty", "{n}\t{g}\t{x}\t{y}"), 1),
    "R unquoted with ids": (table("id g x y", "{n} P{n} {g} {x} {y}"), 1),
    "R with named rows": (table("x,y,g", '"case {n}",{x},{y},{g}'), 1),
    "R with empty remarks": (table("g,x,y,note", "{n},{g},{x},{y},"), 1),
    "R with an empty column": (table("g,x,y,z", "{n},{g},{x},{y},"), 1),
    "write.csv": (table('"","g","x","y"', '"{n}","{g}",{x},{y}'), 0),
    "ids and a last delimiter": (table(row="{n},{g},{x},{y},"), 0),
    "other ids and a last delimiter": (table("Kennung,g,x,y", "{n},{g},{x},{y},"), 0),
    "units": (table(under=",,kg/m²,%"), 1),
    "units in brackets": (no_id(under="-,[mmHg],(mg/dL)"), 1),
    "short units": (no_id(under=",kg"), 1),
    "REDCap labels": (table("record_id,g,x,y", under="Record ID,Diabetes?,Weight,Height"), 1),
    "Qualtrics": (
        table(
            "ResponseId,g,x,y",
            "R_{n}x,{g},{x},{y}",
            "Response ID,Which arm?,Weight,Height\n" + ",".join(['"{""ImportId"":""Q""}"'] * 4),
        ),
        2,
    ),
    "psql": (table(" id | g | x | y", " {n} | {g} | {x} | {y}", "----+---+---+--", "(6 rows)"), 2),
    "sqlcmd": (
        table(under="--,-,-,-", foot="\n(6 rows affected)\n\nCompletion time: 2026-01-02T10:00"),
        3,
    ),
    "SQL*Plus": (no_id(foot="\n6 rows selected."), 1),
    "SQL*Plus spool": (table(foot="\n6 rows selected.\n\nSQL> spool off"), 2),
    "summaries named as variables": (table(foot="mean_a,a,31.5,7.8\nb_median,b,24.1,5.3"), 2),
    "visit ids and a last delimiter": (table("visit_id,x,y,g,z", "{n},{x},{y},{g},4,"), 0),
    "a way of measuring": (table("method,g,x,y", "mean of 3,{g},{x},{y}"), 0),
    "an arm called Std": (table("arm,g,x,y", "Std,{g},{x},{y}"), 0),
    "footer among spaces": (table("g x y", "{g} {x} {y}", foot="(6 rows)"), 1),
    "export date": (no_id(foot="Exported on 2026-01-02, 10:00"), 1),
    "footnotes": (no_id(foot="* measured fasting\nSource: the registry, second wave"), 2),
    "padded footnotes": (no_id(foot="* measured fasting,,\nSource: registry,,"), 2),
    "a sentence for an id": (table(foot="All values were taken twice,,,\nTwo sites took part"), 2),
    "a note as wide as the table": (table(foot="Source: wards A, B, C, and D"), 1),
    "split names": (table("id,g,Lab,\n,,x,y"), 0),
    "headings above": (table("Patient,,Lab,\nid,g,x,y"), 0),
    "summaries": (table(foot="Total,,167.7,39.4\nMean,,27.95,6.57\nSD,,4.2,1.4"), 3),
    "summaries of groups": (table(foot="Mean a,a,31.5,7.8\nMedian,b,24.1,5.3"), 2),
    "summaries with no id": (no_id(foot="Summe,167.7,39.4\nMean (SD),28 (4),7 (1)"), 2),
    "a total beside an empty id": (table(foot=",Total,167.7,39.4"), 1),
    "a subtotal": (table().replace("\n4,", "\na Total,a,94.4,23.4\n4,"), 1),
    "pandas' mean": (table(",id,g,x,y", "{n},{n},{g},{x},{y}", foot="mean,3.5,,28,6.6"), 1),
}


@pytest.mark.parametrize("form", READ)
@pytest.mark.parametrize("careful", [False, True])
def test_only_the_patients_are_read_and_the_rest_is_listed(write, monkeypatch, form, careful):
    if careful:
        monkeypatch.setattr(delimited, "regular_lines", lambda *_: 0)
    content, skipped = READ[form]
    found = read(write(content))
    assert (vector(found), found.rows, len(found.skipped)) == (ROWS, 6, skipped)
    assert not about_rows(found)


@pytest.mark.parametrize("form", ["units", "split names", "summaries of groups", "REDCap labels"])
def test_the_patients_are_the_same_whichever_columns_are_read(write, form):
    source = FileSource(write(READ[form][0]), DataConfig(path="north.csv"))
    assert source.survey([], []).rows == 6


def test_a_skipped_row_is_shown_with_its_line(write):
    path = write(table(under=",,kg,%", foot="Total,,1,2"))
    assert read(path, id="id").skipped == (
        f'{path}, line 2: "kg, %" is a row of units.',
        f'{path}, line 9: "Total, 1, 2" is a summary.',
    )


def test_many_subtotals_give_a_short_list(write, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK", 256)
    found = read(write("id,g,x,y\n" + "".join(f"{n},a,1,2\nSubtotal,a,1,2\n" for n in range(50))))
    assert (found.rows, len(found.skipped)) == (50, 21)
    assert found.skipped[-1].endswith("30 more rows are skipped.")


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        (no_id(under="arm,mass,size\nfirst,second"), {"skip_first": 2}),
        (no_id(foot='b,28,6.6\n\n"Ask\nus"\n,,'), {"skip_last": 2}),
        (table("x,y,g,z", "{n},{x},{y},{g},"), {"row_names": True}),
        (table("k,x,y,g", "{n},{x},{y},{g},"), {"row_names": False}),
        (table("Export\nid,g,Lab,\n,,x,y"), {"header_rows": 2}),
    ],
)
@pytest.mark.parametrize("block", [64, 4096])
def test_the_site_file_names_the_edges(write, monkeypatch, content, settings, block):
    monkeypatch.setattr(decoding, "BLOCK", block)
    found = read(write(content), **settings)
    assert (vector(found), found.rows) == (ROWS, 6)


@pytest.mark.parametrize("settings", [{}, {"header_rows": 2}])
def test_the_rows_of_a_header_are_joined(write, settings):
    variables = {"x": {"column": "Weight before"}, "y": {"column": "Weight after"}}
    path = write(table("id,g,Weight,\n,,before,after"))
    assert vector(read(path, variables=variables, **settings)) == ROWS


REFUSED = {
    table("w,x,y,g,z", "{n},1,{x},{y},1,"): "line 1: .*row_names = true.*row_names = false",
    table(row="{n},{g},{x},{y},5"): "line 2: has 5 fields.*row_names",
    table(foot="7,b"): "line 8: has 2 fields.*skip_last",
    table(foot="7"): "line 8: has 1 field",
    no_id(foot="Type 2 diabetes with compl"): "line 8: has 1 field",
    no_id(foot="Total,31"): "line 8: has 2 fields",
    no_id(under="arm,mass,size"): 'line 2, column "x": "mass" is not a number.*skip_first',
    table(under=",,-,-"): 'line 2, column "x": "-" is not a number.*skip_first',
    no_id(under=",-,"): 'line 2, column "x": "-" is not a number.*skip_first',
    table(under=",,1,%"): 'line 2, column "y": "%" is not a number.*skip_first',
    table(foot="Mean,a,31.5,7.8\nSD,a,1.8,0.6"): "line 9: may be a summary.*skip_last",
    "z,x,y,g,w\n" + "".join(f"{n},5,1,2,a,\n" for n in (5, 2, 6, 1, 3, 4)): "row_names = false",
    "id,g,x,y,w\n" + "".join(f"{n},{n},0,1,2,\n" for n in (5, 2, 6, 1, 3, 4)): "row_names = false",
    table("x,g,y", "{x},{g},{y}", foot="Total,,39.4"): 'line 8, column "x".*skip_last',
    table("id,g,x,,y\n,,before,after,", "{n},{g},{x},1,{y}"): "divides .*header_rows = 2",
}


@pytest.mark.parametrize("content", REFUSED, ids=range(len(REFUSED)))
def test_a_doubtful_edge_is_refused_with_the_key_that_settles_it(write, content):
    with pytest.raises(InputError, match=REFUSED[content]):
        read(write(content))


@pytest.mark.parametrize(
    ("foot", "doubt"),
    [
        (",27.95,6.57", "equals the mean"),
        ("b,24.43,5.33", "equals the mean"),
        (",167.7,39.4", "equals the sum"),
        ("Median,28.15,6.4", "may be a summary"),
        ("All values were taken twice,,", "may be a summary or a note"),
    ],
)
def test_a_row_that_only_may_be_a_summary_is_kept_with_a_warning(write, foot, doubt):
    path = write(no_id(foot=foot))
    found = read(path)
    assert (found.rows, found.skipped) == (7, ())
    assert [f"line 8: {doubt}" in warning for warning in about_rows(found)] == [True]
    assert not about_rows(read(path, skip_last=0))


@pytest.mark.parametrize("content", [table(), no_id()])
@pytest.mark.parametrize("label", ["Total", "SD", "Median", "total hip"])
def test_a_group_may_be_called_total(write, content, label):
    found = read(write(content.replace("b,", f"{label},")), make_study(levels=("a", label)))
    assert (found.summary.n, found.skipped, about_rows(found)) == ((3, 3), (), [])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("name,g,x,y", "Max,a,1,2"),
        ("patient,g,x,y", "SD,a,1,2"),
        ("id,g,x,y", "ALL 003,a,1,2"),
        ("sex,g,x,y", "m,,,"),
        ("dx,g,x,y", "MG,,NA,NA"),
        ("unit,g,x,y", "mg/dL,,,"),
        ("id,g,x,y", "17,Mean,1,2"),
    ],
)
def test_a_patient_who_resembles_an_edge_stays(write, header, row):
    found = read(write(f"{header}\n{row}\n"))
    assert (found.rows, found.skipped) == (1, ())


def test_skip_last_of_nought_keeps_every_row(write):
    assert read(write(table(foot="Total,a,1,2")), skip_last=0).summary.n == (4, 3)


@pytest.mark.parametrize("other", ["Mean,1,2", "Total,1,2", "* a footnote,,", "a,,"])
def test_no_row_changes_how_another_is_treated(write, other):
    """Otherwise one patient could move the summary by two rows."""
    rows = ["a,1,2", "Mean,3,4", "b,5,6", "Total,7,8", "b,2,3"]
    study = STUDY.changed(groups={"column": "g", "levels": ["Mean", "Total"]})
    for at in (0, 2, 4):
        content = "\n".join(["g,x,y", *rows[:at], other, *rows[at + 1 :]])
        assert read(write(content), study).summary.n == (0, 1 + other.startswith("Total"))


def test_a_formula_over_other_rows_marks_a_summary_but_not_a_filled_gap():
    judge = Judge(["id", "g", "x", "y"], None)
    assert judge.anywhere(["", "a", "31.5", "7.8"], {2, 3}) == "a summary"
    assert judge.anywhere(["6", "a", "31.5", "7.8"], {0, 2, 3}) == "a summary"
    assert judge.anywhere(["7", "a", "31.5", "7.8"], {2}) is None


@pytest.mark.parametrize(
    ("header", "name"),
    [*(("id", name) for name in ("SD", "Max", "Min", "N", "Min Li", "S.D.")), ("name", "Suma")],
)
@pytest.mark.parametrize("careful", [False, True])
def test_a_patient_may_be_called_max(write, monkeypatch, header, name, careful):
    if careful:
        monkeypatch.setattr(delimited, "regular_lines", lambda *_: 0)
    path = write(table(f"{header},g,x,y").replace("\n2,", f"\n{name},"))
    found = read(path)
    assert (vector(found), found.skipped) == (ROWS, ())
    assert ["line 3: may be a summary" in warning for warning in about_rows(found)] == [True]
    assert not about_rows(read(path, skip_last=0))


@pytest.mark.parametrize(
    "content",
    [table("Kennung,g,x,y,age", "{n},{g},{x},{y},40,"), table("k,g,z,x,y", "{n},{g},m,{x},{y},")],
)
def test_a_likely_last_delimiter_is_read_with_a_warning(write, content):
    found = read(path := write(content))
    assert vector(found) == ROWS
    assert sum("row_names = false" in warning for warning in found.warnings) == 1
    assert not any("row_names" in warning for warning in read(path, row_names=False).warnings)


def test_no_one_row_shifts_the_columns_of_the_others(write):
    """One odd id must not turn row names into a last delimiter."""
    readings = set()
    for third in (3, 1):
        ids = enumerate((1, 2, third, 4, 5, 6), 1)
        rows = "".join(f"{n},{10 + own},{n % 2},{n % 2},7,9,\n" for n, own in ids)
        with suppress(InputError):
            path = write(f"id,g,x,y,z,note\n{rows}")
            readings.add(read(path, make_study(levels=("0", "1"))).summary.n)
    assert len(readings) == 1


@pytest.mark.parametrize(
    "content",
    [
        table(foot=",a,31.2,7.9\n,b,24.1,5.3"),
        table("g,x,y,z", "{g},{x},{y},", foot="a,31.2,7.9,median\nb,24.1,5.3,median"),
    ],
)
def test_last_rows_with_no_id_or_a_late_caption_are_pointed_out(write, content):
    assert len(about_rows(read(write(content)))) == 2


def test_a_summary_that_is_filled_in_like_a_patient_is_pointed_out(write):
    path = write(table("method,g,x,y", "single,{g},{x},{y}").replace("single", "mean", 2))
    assert sum("line 2: is skipped as a summary" in w for w in read(path).warnings) == 1
    assert vector(read(path, skip_last=0)) == ROWS


@pytest.mark.parametrize("form", ["psql", "summaries", "summaries with no id", "a subtotal"])
def test_a_description_counts_no_footer_or_total(write, form):
    found, plain = (read(write(text), DESCRIBE) for text in (READ[form][0], table()))
    assert (found.rows, vector(found)) == (6, vector(plain))
