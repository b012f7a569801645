"""Columns whose names say that they identify a patient, for a site that has set no `id`."""

import re
from collections.abc import Sequence
from functools import lru_cache

from dphot.text import quoted
from party.data.cells import column_key
from party.data.config import DataConfig

_MOST = 2
_NO_LETTER = re.compile(r"[\W_]")
_PERSON = (
    "patient|patienten|paciente|pat|pt|person|subject|subj|usubj|participant|individual|member|"
    "proband|probanden|record|study|case|fall|nhs|hospital(?=n)|medicalrecord"
)
_NUMBER = "id|uu?id|guid|identifier|no|nr|nbr|num|number|nummer|key|code|hash|mrn|pseudonym"
# The surer names come first. "Study code" and "site id" are those of many patients.
_NAMES = (
    re.compile(
        rf"(?:unique)?(?:(?!study(?!id$))(?:{_PERSON})(?:{_NUMBER})|pid)|id(?:{_PERSON})"
        "|mrn|seqn|eid|ipp"
    ),
    re.compile("id|patient|subject|participant|pseudonym"),
)


def likely_ids(header: Sequence[str], data: DataConfig) -> list[str]:
    """The few columns to look at for repeats, which are none once the site names its id.

    >>> likely_ids(["site_id", "ID", "Patient No.", "visit_id"], DataConfig(path="north.csv"))
    ['Patient No.', 'ID']
    """
    if data.id:
        return []
    found = (name for name in dict.fromkeys(header) if _doubt(name) is not None)
    return sorted(found, key=lambda name: _doubt(name) or 0)[:_MOST]


@lru_cache(1024)
def _doubt(name: str) -> int | None:
    """Which of `_NAMES` the name fits first."""
    # Digits and other scripts count: "ID14" may well be a diagnosis on day 14.
    letters = _NO_LETTER.sub("", column_key(name))
    return next((index for index, rule in enumerate(_NAMES) if rule.fullmatch(letters)), None)


def repeat_cautions(column: str, rows: int, different: int) -> list[str]:
    """Of the rows that have a value. A column with just one names a study, and not a patient."""
    if not 1 < different < rows:
        return []
    return [
        f"{quoted(column)} looks like a patient's id, and has only {different:,} different values "
        f"in {rows:,} rows. Each row counts as a patient, and the privacy guarantee needs one row "
        "for each. Choose one with where or a query, and set id under [data] in the site file."
    ]
