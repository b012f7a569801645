import pytest

from dphot.errors import InputError
from party.data.files import html, html_tables
from tests.party.data.helpers import expected, make_study, read, vector

HEAD = "<tr><th>g</th><th>x</th><th>y</th></tr>"
BODY = "<tr><td>a</td><td>1.5</td><td>2</td></tr><tr><td>a</td><td>1234</td><td>4</td></tr>"
ROWS = expected([1.5, 2, 1234, 4], [])


def page(rows=HEAD + BODY, before=""):
    return f"<html>{before}<table>{rows}</table></html>"


ORDINARY = {
    "plain": page(),
    "UTF-16": page().encode("utf-16"),
    "one long line": page(before=f"<!--{'z' * 2**21}-->"),
    "no end tags": page("<TR><TD>g<TD>x<TD>y<TR><TD>a<TD>1.5<TD>2<TR><TD>a<TD>1234<TD>4"),
    "markup": page(HEAD + BODY.replace("1.5", "<b>1</b>&#46;5&nbsp;<br><style>p{}</style>")),
    "another table": page(before="<table><tr><td>Report</td><td>2026</td></tr></table>"),
    "inside a layout": page(f"<tr><td>Menu</td><td><table>{HEAD}{BODY}</table></td></tr>"),
    "merged labels": page(HEAD + "<tr><td rowspan=2>a<td>1.5<td>2<tr><td>1234<td>4"),
    "headings": page("<tr><th rowspan=2>g<th colspan=2>Lab<tr><th>x<th>y" + BODY),
    "title and notes": page(
        f"<tr><td colspan=3>Export{HEAD}{BODY}<tr><td>Mean<td>9<td>3<tr><td>Source: registry"
    ),
    "Excel's full number": page(HEAD + BODY.replace("<td>1.5", '<td x:num="1.5">2')),
    "LibreOffice's full number": page(HEAD + BODY.replace("<td>1.5", '<td sdval="1.5">2')),
}


@pytest.mark.parametrize("form", ORDINARY)
def test_a_page_gives_the_summary_of_its_table(write, form):
    found = read(write(ORDINARY[form], "north.xls"))
    assert (vector(found), found.rows) == (ROWS, 2)


def test_the_declared_charset_and_line_breaks_count(write):
    meta = '<meta http-equiv=Content-Type content="text/html; charset=windows-1250">'
    content = page(HEAD + BODY.replace(">a<", ">řez<br>č<"), meta).encode("cp1250")
    assert read(write(content, "north.xls"), make_study(levels=("řez č", "b"))).summary.n == (2, 0)


REFUSED = {
    page(before=f"<table>{HEAD}{BODY}</table>"): "tables 1 and 2 both have",
    page(HEAD + BODY + "<tr><td>a<td>1"): "row 4: has 2 cells, and the header has 3",
    page(HEAD + BODY + "<tr><td>a<td colspan=2>1"): "row 4: has a cell that spans",
    page(HEAD + BODY.replace("1234", "12<sup>3</sup>")): 'row 3, column "x": "12.3" is not a n',
    page().partition("</table>")[0]: "ends before its table does",
    page(HEAD.replace("y", "z") + BODY): 'row 1: has no column "y"',
    "<html><frameset></frameset></html>": "with no table",
}


@pytest.mark.parametrize("content", REFUSED, ids=range(len(REFUSED)))
def test_a_doubtful_page_is_refused(write, content):
    with pytest.raises(InputError, match=REFUSED[content]):
        read(write(content, "north.xls"))


@pytest.mark.parametrize(("module", "limit"), [(html, "MAX_SIZE"), (html_tables, "MAX_CELLS")])
def test_a_page_has_a_bounded_size(write, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 150)
    with pytest.raises(InputError, match="too large"):
        read(write(page(HEAD + BODY + "<tr><td colspan=900>"), "north.xls"))
