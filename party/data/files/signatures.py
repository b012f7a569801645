"""What the start of a file shows it to be.

No pattern here may fit the header of a text table, whatever its columns are called.
"""

import json
import re
from collections.abc import Collection
from dataclasses import dataclass

from party.data.config import FileFormat


@dataclass(frozen=True)
class Unread:
    """A format that is only named."""

    what: str
    fix: str = "Export the table as CSV"
    """FILE stands for the file's name."""
    compressed: bool = False
    """Whether the format has compression of its own."""


_IN_R = 'Export it in R with: write.csv({}, "table.csv", row.names = FALSE)'
_RESAVE = "Open it in Excel and save it as .xlsx"
_PARQUET = "Export the table as Parquet or CSV"
_UNPACK = "Unpack it"

_BINARY: dict[bytes, FileFormat | Unread] = {
    rb"PAR1\x15": "parquet",
    rb"\xd0\xcf\x11\xe0.{508}\xec\xa5": Unread("a Word document"),
    rb"\xd0\xcf\x11\xe0": "xls",
    rb"\x09[\0\x02\x04\x08][\x04\x06\x08\x10]\0": "xls",
    rb"\$FL[23].{60}(?:[\x02\x03]\0\0\0|\0\0\0[\x02\x03])": "sav",
    rb"<stata_dta><header>": "dta",
    # Before Stata 13: the version, the byte order and a 1.
    rb"[\x66-\x73][\x01\x02]\x01": "dta",
    rb"\0{12}\xc2\xea\x81\x60": "sas7bdat",
    rb"HEADER RECORD\*{7}LIB": "xpt",
    rb"\0{12}\xc2\xea\x81\x63": Unread(
        "a SAS catalog, which holds formats and no rows", "Name the .sas7bdat file beside it"
    ),
    rb"(?:\*\*COMPRESSED\*\* ){2}|LIB CONTROL [^,;|\t\r\n]{68}": Unread(
        "a SAS CPORT file, which only SAS can read",
        "Restore it with PROC CIMPORT, and name the .sas7bdat file that this gives",
    ),
    rb"\x1c\0{7}ENCRYPTED": Unread("an encrypted SPSS file", "Save it in SPSS without a password"),
    rb"RD[ABX][23]\r?\n[ABX]\r?\n": Unread(
        "an R data file (.RData)", _IN_R.format("get(load(FILE)[1])"), compressed=True
    ),
    rb"X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n(?:131840|197888)\s": (
        Unread("an R data file (.rds)", _IN_R.format("readRDS(FILE)"), compressed=True)
    ),
    rb"PARE.{0,3}\0": Unread("an encrypted Parquet file", "Export it without encryption"),
    rb"ARROW1\0\0|FEA1\0|\xff{4}..\0\0": Unread("a Feather or Arrow file", _PARQUET),
    rb"ORC\n?[\0-\x08\x0e-\x1f]": Unread("an ORC file", _PARQUET),
    rb"Obj\x01": Unread("an Avro file", _PARQUET),
    rb"\x89HDF\r\n": Unread("an HDF5 file", _PARQUET),
    rb"\x80[\x02-\x05]": Unread("a Python pickle", _PARQUET),
    rb"MATLAB \d\.\d MAT-file": Unread("a MATLAB file"),
    rb"SQLite format 3\0": Unread(
        "a SQLite database", 'Give url = "sqlite:///PATH" and table in a site file'
    ),
    rb".{8}DUCK.\0\0\0": Unread("a DuckDB database", _PARQUET),
    rb"\0\x01\0\0Standard (?:Jet|ACE) DB": Unread("an Access database"),
    rb"[\x03\x30\x83\x8b\xf5].[\x01-\x0c][\x01-\x1f].{8}\0\0.{28}\0[CDFILMN]": Unread(
        "a dBase file"
    ),
    rb"PGDMP\x01": Unread("a PostgreSQL dump", "Restore it, and give url and table in a site file"),
    rb"%PDF-\d\.\d *(?:[\r\n%]|\Z)": Unread("a PDF document"),
    rb"\{\\rtf1": Unread("a Word document in Rich Text Format"),
    rb"\x89PNG\r\n|\xff\xd8\xff": Unread("a picture"),
    rb".{257}ustar(?:  )?\0": Unread("a tar archive", _UNPACK),
    rb"7z\xbc\xaf\x27\x1c": Unread("a 7-Zip archive", _UNPACK),
    rb"Rar!\x1a\x07": Unread("a RAR archive", _UNPACK),
    rb"\x28\xb5\x2f\xfd": Unread("compressed with zstd", "Unpack it, or use gzip"),
}

_NO_DELIMITER = r"(?![^<\n]*[,;|\t][^<\s]|[,;|]|\t<[^>]*>\t)"
_PROLOGUE = r"(?:<\?xml[^>]*>\s*|<!--.*?-->\s*)*+"
_TEXT: dict[str, FileFormat | Unread] = {
    r"<\?xml.*<(?:\w+:)?Workbook\b[^>]*office:spreadsheet|<Workbook\b[^>]*office:spreadsheet": (
        Unread("an Excel 2003 XML workbook", _RESAVE)
    ),
    r"(?:[\w-]+:[^\n]*\n(?:[ \t][^\n]*\n)*+)+?Content-Type:\s*multipart/related": Unread(
        "a single-file web page (MHTML)", _RESAVE
    ),
    rf"{_PROLOGUE}(?:<!doctype\s+html|<html(?:\s[^>]*)?>{_NO_DELIMITER})": "html",
    r"(?=<[a-z!?])(?>.*?<table[\s>])(?>.*?<tr[\s>]).*?<t[dh][\s>]": "html",
    r"<\?xml\s|(?=[^\n]*(?:>\s*\n|\Z))<[a-z][^<>]*> *(?:\r?\n\s*)?<[a-z].*</": Unread(
        "an XML file"
    ),
    r"ID;P[^\n]*\n(?:[A-Z]{1,2};[^\n]*\n)*?C;[XY]\d+;[XYK]": Unread("a SYLK sheet", _RESAVE),
}
_JSON = re.compile(r'(?:\[\s*)?\{\s*"(?:[^"\\\n]|\\.)*"\s*:|\[\s*\[\s*["0-9]')
_PORTABLE = re.compile(rb"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ.{100,200}SPSSPORT", re.DOTALL)
_PORTABLE_HEADER = 512

_ZIPPED: dict[str, FileFormat | Unread] = {
    r"word/document\d*\.xml": Unread("a Word document"),
    r"ppt/presentation\.xml": Unread("a PowerPoint presentation"),
    r"outputViewer\d+.*\.xml": Unread("SPSS output", "Name the data file, which ends in .sav"),
    r"Index/Document\.iwa": Unread("an Apple Numbers document", "Export it as .xlsx or CSV"),
    r"\[Content_Types\]\.xml|xl[/\\]workbook\.(?:xml|bin)|META-INF/manifest\.xml": "xlsx",
}
_JSON_FILE = Unread("a JSON file")

UNREAD_KINDS = tuple(
    kind.what
    for kind in (*_BINARY.values(), *_TEXT.values(), *_ZIPPED.values(), _JSON_FILE)
    if isinstance(kind, Unread)
)


def of_bytes(start: bytes) -> FileFormat | Unread | None:
    if _PORTABLE.search(start[:_PORTABLE_HEADER].translate(None, b"\r\n")):
        return "por"
    return next((kind for mark, kind in _BINARY.items() if re.match(mark, start, re.DOTALL)), None)


def of_text(start: str) -> FileFormat | Unread | None:
    start = start.lstrip()
    if _is_json(start):
        return _JSON_FILE
    flags = re.DOTALL | re.IGNORECASE
    return next((kind for mark, kind in _TEXT.items() if re.match(mark, start, flags)), None)


def of_zip(names: Collection[str]) -> FileFormat | Unread | None:
    """The kind of document that a zip with these members is, or None for a mere archive."""
    for mark, kind in _ZIPPED.items():
        if any(re.fullmatch(mark, name, re.IGNORECASE) for name in names):
            return kind
    return None


def _is_json(start: str) -> bool:
    if not _JSON.match(start):
        return False
    try:
        _, end = json.JSONDecoder().raw_decode(start)
    except (ValueError, RecursionError):
        return True  # only its start is at hand
    # A table may have a line of JSON for its title.
    return start[end:].lstrip()[:1] in ("", "{", "[")
