import bz2
import gzip
import io
import lzma
import pickle
import tarfile
import zipfile

import openpyxl
import pandas as pd
import polars as pl
import pyreadstat
import pytest

from dphot.errors import InputError
from party.data.config import DataConfig
from party.data.files import formats
from tests.party.data.helpers import expected, read, vector

TEXT = b"g,x,y\na,1.5,2\nb,3,4\n"
FRAME = pd.read_csv(io.BytesIO(TEXT))
ROWS = expected([1.5, 2], [3, 4])
RDS = b"X\n\0\0\0\3\0\4\3\1\0\3\5\0\0\0\0\5UTF-8\0\0\3\x13"
HTML = "<table><tr><td>g</td><td>x</td></tr></table>"


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def with_entry_byte(archive, offset, byte):
    at = archive.index(b"PK\1\2") + offset
    return archive[:at] + bytes([byte]) + archive[at + 1 :]


def tarred():
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w") as archive:
        (member := tarfile.TarInfo("north.csv")).size = len(TEXT)
        archive.addfile(member, io.BytesIO(TEXT))
    return buffer.getvalue()


def written(method):
    getattr(pl.read_csv(TEXT), method)(buffer := io.BytesIO())
    return buffer.getvalue()


def save_workbook(path):
    book = openpyxl.Workbook()
    for row in [list(FRAME), *FRAME.itertuples(index=False)]:
        book.active.append(row)
    book.save(path)


@pytest.mark.parametrize("suffix", ["parquet", "xlsx", "xls", "sav", "dta", "sas7bdat", "xpt"])
def test_text_is_read_whatever_its_name(write, suffix):
    for content in (TEXT, TEXT.decode().encode("utf-16"), TEXT.decode().encode("utf-16-le")):
        assert vector(read(write(content, f"north.{suffix}"))) == ROWS
    for content in (b"", bytes(range(256))):
        with pytest.raises(InputError, match=f"north.{suffix}: "):
            read(write(content, f"north.{suffix}"))


SAVERS = {
    "xlsx": save_workbook,
    "parquet": lambda path: path.write_bytes(written("write_parquet")),
    "sav": lambda path: pyreadstat.write_sav(FRAME, path),
    "zsav": lambda path: pyreadstat.write_sav(FRAME, path, compress=True),
    "por": lambda path: pyreadstat.write_por(FRAME, path),
    "Stata 8": lambda path: pyreadstat.write_dta(FRAME, path, version=8),
    "Stata 10": lambda path: FRAME.to_stata(path, version=114, byteorder=">"),
    "Stata 15": lambda path: pyreadstat.write_dta(FRAME, path),
    "xpt": lambda path: pyreadstat.write_xport(FRAME, path, file_format_version=5),
}


@pytest.mark.parametrize("kind", SAVERS)
def test_a_table_named_csv_is_read_as_what_it_is(tmp_path, kind):
    SAVERS[kind](path := tmp_path / "north.csv")
    assert vector(read(path)) == ROWS


PACKED = {
    "zip": zipped({"north.csv": TEXT}),
    "stored": zipped({"north.xlsx": TEXT.decode().encode("utf-16")}, zipfile.ZIP_STORED),
    "Finder": zipped({"a/": "", "a/n.csv": TEXT, "__MACOSX/a/._n.csv": "x", "a/.DS_Store": "x"}),
    "with notes": zipped({"README.txt": "x", "north.txt": TEXT, "codebook.pdf": "x"}),
    "bzip2": bz2.compress(TEXT),
    "xz": lzma.compress(TEXT),
}


@pytest.mark.parametrize("kind", PACKED)
def test_one_packed_text_table_is_read(write, kind):
    assert vector(read(write(PACKED[kind], "north.zip"))) == ROWS
    with pytest.raises(InputError, match="damaged or cut-off"):
        read(write(PACKED[kind][:-12], "north.zip"))


def test_a_zipped_web_page_is_read(write):
    assert vector(read(write(zipped({"north.xls": FRAME.to_html(index=False)})))) == ROWS


def test_a_changed_byte_in_a_zip_is_noticed(write):
    content = zipped({"north.csv": TEXT}, zipfile.ZIP_STORED).replace(b"1.5", b"2.5")
    with pytest.raises(InputError, match="damaged or cut-off zip"):
        read(write(content))


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_r_data_is_named_with_the_line_that_exports_it(write, pack):
    for content, load in {
        RDS: 'readRDS("north.csv")',
        b"A\n3\n262913\n197888\n5\nUTF-8\n": 'readRDS("north.csv")',
        b"RDX3\n" + RDS: 'get(load("north.csv")[1])',
    }.items():
        with pytest.raises(InputError, match="is an R data file") as refusal:
            read(write(pack(content)))
        assert f'write.csv({load}, "table.csv", row.names = FALSE)' in str(refusal.value)


NAMED = [
    (b"**COMPRESSED** " * 5 + b"*****LIB CONTROL X64_10PR", "SAS CPORT file.*PROC CIMPORT"),
    (bytes(12) + b"\xc2\xea\x81\x63" + bytes(99), "SAS catalog"),
    (b"\x1c" + bytes(7) + b"ENCRYPTEDSAV\x15", "encrypted SPSS"),
    (zipped({"a.csv": TEXT, "b.csv": TEXT}), 'several files: "a.csv", "b.csv"'),
    (zipped({}), "no file in it"),
    (with_entry_byte(zipped({"a.csv": TEXT}), 8, 1), "with a password"),
    (with_entry_byte(zipped({"a.csv": TEXT}), 10, 9), "Deflate64"),
    (zipped({"a.csv": written("write_parquet")}), "Parquet file, packed with zip. Unpack it"),
    (zipped({"a.rds": gzip.compress(RDS)}), "gzip file, packed with zip"),
    (gzip.compress(written("write_parquet")), "Parquet file, packed with gzip"),
    (tarred(), "is a tar archive. Unpack it"),
    (gzip.compress(tarred()), r"tar archive, packed with gzip\. Unpack it\.$"),
    (zipped({"[Content_Types].xml": "", "word/document.xml": ""}), "Word document"),
    (b"\xd0\xcf\x11\xe0" + bytes(508) + b"\xec\xa5", "Word document"),
    (b"\0\1\0\0Standard ACE DB\0", "Access database"),
    (written("write_ipc"), "Feather or Arrow"),
    (written("write_ipc_stream"), "Feather or Arrow"),
    (written("write_avro"), "Avro"),
    (written("write_json"), "JSON"),
    (written("write_ndjson"), "JSON"),
    (FRAME.to_json(orient="split", indent=2).encode("utf-16"), "JSON"),
    (pickle.dumps(FRAME), "pickle"),
    (FRAME.to_xml(parser="etree").encode(), "an XML file"),
    (b"<rows>\n <row><g>a</g></row>\n</rows>", "an XML file"),
    (
        b'<?xml version="1.0"?>\n<?mso-application progid="Excel.Sheet"?>\n<Workbook\n xmlns="urn:'
        b'schemas-microsoft-com:office:spreadsheet"><Table><Row/></Table></Workbook>',
        "Excel 2003 XML",
    ),
    (
        b"MIME-Version: 1.0\r\nX-Document-Type: Workbook\r\nContent-Type: multipart/related; "
        b'boundary="b"\r\n\r\n' + HTML.encode(),
        "MHTML",
    ),
    (b"ID;PWXL;N;E\r\nP;PGeneral\r\nC;Y1;X1;K1\r\n", "SYLK"),
]


@pytest.mark.parametrize(("content", "name"), NAMED, ids=[name for _, name in NAMED])
def test_a_format_that_is_not_read_is_named(write, content, name):
    with pytest.raises(InputError, match=f"north.xlsx: .*{name}"):
        read(write(content, "north.xlsx"))


@pytest.mark.parametrize(
    "start",
    [
        "",
        "\ufeff\r\n <!DOCTYPE html>",
        '<html xmlns:x="urn:x">\n<style>' + "td {a:b;}\n" * 9999,
        "<meta charset=utf-8><h1>Export, May</h1>",
        '<?xml version="1.0"?><!-- x --><html>',
    ],
    ids=range(5),
)
def test_a_web_page_is_told_by_its_content(write, start):
    for encoding in ("utf-8", "utf-16-le"):
        path = write((start + HTML).encode(encoding), "north.xls")
        assert formats.identify(path, DataConfig(path=str(path))) == "html"


HEADERS = "PAR1 PARENT $FL2 BZh9 PK RDX2 A ARROW1 FEA1 ORC Obj ID %PDF- [id] {id} <id> <html>"


@pytest.mark.parametrize("name", [*HEADERS.split(), "<table>", "<b><i>No.</i></b>", "<stata_dta>"])
def test_no_column_name_makes_text_pass_for_another_format(write, name):
    for mark in ",;\t":
        content = f"{name},Pat,g,x,y\n1,1,a,1.5,2\n2,2,b,3,4\n".replace(",", mark)
        assert vector(read(write(content))) == ROWS


def test_a_title_in_json_does_not_hide_the_table(write):
    assert vector(read(write(b'{"export": 7}\n' + TEXT))) == ROWS


@pytest.mark.parametrize("settings", [{}, {"encoding": "utf-8"}])
def test_a_stray_byte_in_unused_text_spares_the_labels(write, settings):
    content = "n#,g,x,y\n#,ä,1.5,2\n#,b,3,4\n".encode().replace(b"#", b"\x81\xe4")
    assert vector(read(write(content), group={"labels": {"a": "ä"}}, **settings)) == ROWS


def test_a_parquet_folder_is_named(tmp_path):
    assert "a folder or a pipe" in str(formats.not_a_file(tmp_path))
    (tmp_path / "part-0.parquet").touch()
    assert "a folder of Parquet files" in str(formats.not_a_file(tmp_path))
