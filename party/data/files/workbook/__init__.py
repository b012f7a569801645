"""Excel workbooks, old and new."""

from collections.abc import Generator

from dphot.errors import InputError
from dphot.text import quoted
from party.data.files.batch import Batch, FilePass
from party.data.files.workbook.batches import batches
from party.data.files.workbook.book import open_book
from party.data.files.workbook.open_xml import MAX_UNPACKED

__all__ = ["MAX_UNPACKED", "read"]


def read(file_pass: FilePass) -> Generator[Batch, None, None]:
    try:
        yield from batches(open_book(file_pass), file_pass)
    except InputError:
        raise
    except BaseException as error:
        # The zip, XML and .xls layers raise what they like, and a Rust panic is no Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"{file_pass.path}: cannot be read as a workbook: {quoted(str(error), 200)}. "
            "Save it again as .xlsx, or as CSV."
        ) from None
