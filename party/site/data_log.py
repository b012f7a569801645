"""What the node's own log says about its data: `check`'s warnings, and why it is not ready.

Those messages quote cells and counts, and logs are copied to places that hold no patient data. So
no part of a message is logged. It only chooses one of the fixed sentences here, and among the
columns that the site file names. A message that is not recognised loses detail, and leaks nothing.
"""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from dphot.errors import InputError
from dphot.study.definition import Study
from dphot.text import name_key, quoted
from party.data.config import Layout
from party.data.contribution import Contribution
from party.data.files.signatures import UNREAD_KINDS
from party.data.study_warnings import study_warnings
from party.guard.log import describe_fault, log_event

_MORE = "`dphot-party check` says more"
# Each sentence, with the words by which its messages are known. The first that fits is taken.
_OF_USED_ROWS = {
    "a value looks like a code for missing": ("looks like a code", "look like codes"),
    "many values are outside the study's bounds; check the unit": ("which are clipped",),
    "no stratum has both groups": ("No stratum has",),
    "no row is used": ("No row is used",),
    "missing values leave few rows, or none of a group": ("rows are used.", " can be used"),
    "a variable has few values or none": (" used rows",),
}
_OF_THE_TABLE = {
    "a label is nearly one of the study's levels, and is left out": ("If that means",),
    "most rows have no label": ("needs its own label",),
    "no row has one of the study's levels": ("No row has",),
    "a column that looks like an id repeats": ("looks like a patient's id",),
    "cells are shown as percentages": ("shown as percentages",),
    "a labelled value may be a code for missing": ("and is used as a number",),
    "a number is read as thousands, going by other columns": ("is read as thousands",),
    "cells have another unit than the study": ("and the study wants",),
    "a row that counts as a patient may be a summary or a note": ("and counts as a patient",),
    "a row that is skipped as a summary may be a patient's": ("is skipped as a summary",),
    "a cell is a formula over other rows": ("is a formula over other rows",),
    "the site file selects no rows": ("but no rows", "matches where"),
}
_REASONS = {
    "a cell is neither yes nor no": ("neither yes nor no",),
    "a result beyond a limit has no rule that fits": ("below_limit", "above_limit"),
    "a row may be a summary, a note or part of the header": (
        "is not a number, and the row",
        "is a formula over other rows",
        "into several columns",
        "the table has other summaries",
    ),
    "a cell is not a number": ("is not a number", "text that is not numbers", "neither a number"),
    "a number's decimal mark is unclear": ("decimal mark", "decimal comma"),
    "the units in the cells differ, or are not the site file's": (
        "has a unit, and other",
        "is to be in",
        "would convert it again",
        "has another unit than",
    ),
    "a formula was not computed": ("was not computed",),
    "a cell is merged with another": ("Unmerge it",),
    "the rows may start with names that the header lacks": ("row_names = ",),
    "an id is repeated": ("repeats the id", "repeats an id"),
    "a row has no id": ("no id, so",),
    "a column is missing": ("has no column", "no such column"),
    "two columns have one name": ("are both called", "two columns are called"),
    "a row is malformed": (
        "Fix or remove the line",
        "a quotation mark opens",
        "Fix or remove the row",
        "spans several columns",
    ),
    "the file is not in the expected encoding": ("Fix encoding", "a broken character"),
    "the data changed while it was read": ("changed while", "other rows each time"),
    "the table is too large for this study": ("Offer fewer rows", "rows in the two groups"),
    "the file is missing, or may not be read": ("cannot be read:", "no such database file"),
    "the file is of a format that is not read": (
        *(f": is {kind}" for kind in UNREAD_KINDS),
        ", packed with ",
        ": is a zip archive",
        ": is a folder",
        "protected by a password",
        "Save the table as .xlsx or CSV",
    ),
    "the file is empty, damaged or of another format": (
        "is empty",
        "cannot be read as",
        "cut off",
        "cut-off",
        "known format",
        "damaged web page",
        "ends before its table does",
    ),
    "the table is locked": ("is locked", "lock timeout", "Lock wait timeout"),
    "the connection to the database was lost": ("was not read to its end",),
    "Spark's client is not installed": ("needs pyspark",),
    "the Spark cluster cannot be reached": ("no connection to the cluster",),
    "the Spark cluster lost part of the table": ("the cluster lost part",),
    "the database's driver is missing or unusable": ("whose driver", "no dialect is installed"),
    "the database cancelled the statement": ("canceling statement", "interrupted"),
    "the database did not accept the login": (
        "authentication failed",
        "Access denied for user",
        "password_env",
        "token_env",
    ),
    "the database may not be read by this user": ("permission denied",),
    "the database cannot be reached": ("connection",),
    "the table or a column does not exist": ("no such table", "does not exist", "doesn't exist"),
    "the database gave an error": ("Check [data] in the site file",),
}


@contextmanager
def logging_why_not_ready(layout: Layout, study: Study | None = None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        _log(
            study,
            _subject(layout, str(error)),
            problem=f"not ready: {_recognised(str(error), _REASONS, 'it cannot be read')}",
            fault=describe_fault(error),
        )
        raise


def log_warnings(layout: Layout, study: Study, found: Contribution) -> None:
    """Never raises: whether a site answers must not depend on a warning."""
    try:
        messages, sentences = study_warnings(study, found), _OF_USED_ROWS | _OF_THE_TABLE
        if study.strata or study.include:
            # Rules can single out one patient, and Open is free. Whether a warning about the used
            # rows is logged would then tell that patient's value or group to the log's readers.
            messages = [
                text
                for text in messages
                if not _fitting(text, _OF_USED_ROWS) and _fitting(text, _OF_THE_TABLE)
            ]
            _log(study, None, warning=f"values are not checked here under rules; {_MORE}")
        if found.skipped:
            _log(study, None, warning=f"something around the table is skipped; {_MORE}")
        # A line for each message would count the rows, labels or codes that are warned of.
        lines = (
            (_subject(layout, text), _recognised(text, sentences, "a column is odd"))
            for text in messages
        )
        for column, warning in dict.fromkeys(lines):
            _log(study, column, warning=warning)
    except Exception as error:
        log_event("data", logging.ERROR, study=study.name, fault=describe_fault(error))


def _recognised(message: str, sentences: Mapping[str, tuple[str, ...]], otherwise: str) -> str:
    return f"{_fitting(message, sentences) or otherwise}; {_MORE}"


def _fitting(message: str, sentences: Mapping[str, tuple[str, ...]]) -> str:
    return next((text for text, signs in sentences.items() if any(s in message for s in signs)), "")


def _subject(layout: Layout, message: str) -> str | None:
    """The first of the site file's columns that the message names."""
    text = name_key(message)
    names = [*layout.variables, *layout.groups, *layout.variable_columns, *layout.group_columns]
    names += [layout.data.id] if layout.data.id else []
    places = {name: text.find(name_key(quoted(name))) for name in names}
    return min((name for name in names if places[name] >= 0), key=places.__getitem__, default=None)


def _log(study: Study | None, column: str | None, **facts: str) -> None:
    if column:
        facts["column"] = column
    log_event("data", logging.WARNING, **({"study": study.name} if study else {}), **facts)
