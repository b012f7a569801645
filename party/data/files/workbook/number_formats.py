"""What a cell's number format makes of its number: a percentage, a date, or neither."""

import datetime
import re
from enum import IntEnum


class Shown(IntEnum):
    PLAIN = 0
    PERCENT = 1
    DATE = 2
    DURATION = 3


# A file need not spell these out. Those from 27 to 36 and from 50 up are East Asian and Thai.
_BUILT_IN = {
    **dict.fromkeys((9, 10, 67, 68), Shown.PERCENT),
    **dict.fromkeys((*range(14, 23), *range(27, 37), 45, 47), Shown.DATE),
    **dict.fromkeys((*range(50, 59), *range(71, 82)), Shown.DATE),
    46: Shown.DURATION,
}
_ELAPSED = r"\[(?:h+|m+|s+)\]"
# Quoted and escaped text, padding, filling, and colours, conditions and locales.
_LITERAL = re.compile(rf'"[^"]*"|[\\_*].|(?!{_ELAPSED})\[[^\]]*\]')
_DAY_MILLISECONDS = 86_400_000


def shown_as(number: int, code: str | None) -> Shown:
    """For a format's number, and its code if the file has one.

    >>> [shown_as(164, code).name for code in ("[Red]0.0%_)", '0.0" %"', "d/m/yy")]
    ['PERCENT', 'PLAIN', 'DATE']
    """
    if not code:
        return _BUILT_IN.get(number, Shown.PLAIN)
    active = _LITERAL.sub("", code.lower())
    first = active.partition(";")[0]
    if re.search(_ELAPSED, first):
        return Shown.DURATION
    if re.search("[dmyhs]", first) and first != "standard":
        return Shown.DATE
    return Shown.PERCENT if "%" in active else Shown.PLAIN


def date_text(days: float, shown: Shown, from_1904: bool) -> str:
    """A date, time or duration as Python prints it.

    >>> date_text(46143.5, Shown.DATE, False)
    '2026-05-01 12:00:00'
    """
    try:
        elapsed = datetime.timedelta(milliseconds=round(days * _DAY_MILLISECONDS))
        if shown == Shown.DURATION:
            return str(elapsed)
        # Excel counts a 29 February 1900, which is day 60.
        start = (1904, 1, 1) if from_1904 else (1899, 12, 31 if 0 < days < 60 else 30)
        moment = datetime.datetime(*start) + elapsed
    except (OverflowError, ValueError):
        return "#VALUE!"
    return str(moment.time() if 0 <= days < 1 else moment)
