"""The words by which a summary, a note, a unit or a column of ids shows.

The texts in capitals are patterns that polars gets too, through `for_polars`.
"""

import re
from functools import partial

from dphot.text import USUAL_MISSING, name_key, tidy, unit_key

# No patient's category goes by one of these.
_FIGURE = (
    r"means?|sums?|totals|sub-?totals?|grand (?:total|average|mean|count)|"
    r"(?:overall|group) (?:mean|average|total)|standard (?:deviation|error)|"
    r"std?\.? ?dev\.?|variance|mittelwerte?|durchschnitt|(?:zwischen|gesamt)?summe|"
    r"(?:gesamt|teil)ergebnis|gesamtmittelwert|standardabweichung|stabw|anzahl|somme|sous-total|"
    r"total général|[ée]cart[- ]type|promedio|suma|total general|desviación (?:estándar|típica)"
)
# A total hip, a median nerve, stable disease (SD) and standard care (Std) are patients'.
_FIGURE_OR_LABEL = (
    r"total[e]?|totaal|average|avg|median[ae]?|médiane|sd|s\.d\.|std\.?|sem|iqr|"
    r"min(?:imum)?|max(?:imum)?|count|n|all|overall|gesamt|insgesamt|ergebnis|mw|moyenne|m[eé]dia|"
    r"gemiddelde?|(?:25|50|75)%|ø|σ"
)
_WORD = f"(?:{_FIGURE}|{_FIGURE_OR_LABEL})"
_SIZE = r"\(? ?n ?= ?[0-9]+ ?\)?"

FIGURE = (
    rf"(?i)^\s*(?:(?:{_FIGURE})(?:\s*[(:±/,].*|\s+(?:of|for|\+/-|-)\s.*)?|"
    rf"(?:mean|mittelwert|summe|sub-?total|zwischensumme) \S+|\S+ (?:mean|mittelwert|summe)|"
    rf"{_WORD}\s*(?::|{_SIZE}|\((?:sd|iqr|range)\)))\s*$"
)
"""A cell that can only head a summary."""

MAYBE_FIGURE = rf"(?i)^\s*(?:{_WORD}(?:[\s(:±,_].*)?|.*[\s_]{_WORD}:?)\s*$"
"""A cell that heads a summary if it stands in place of an id."""

_FOOTER = (
    r"[(\[]?(?:[0-9][0-9,.]*|no) (?:rows?|row\(s\)|records?|record\(s\)|zeilen?|lignes?|filas?|"
    r"datensätze)(?: (?:affected|selected|returned|fetched|retrieved|exported|in set|betroffen|"
    r"ausgewählt|affectées?|afectadas?).*)?[)\]]?\.?\s*$|"
    r"(?:exported|generated|printed|downloaded|extracted|created|report (?:generated|run))"
    r"(?::| (?:on|at|by|from|with)\b)|(?:exportiert|erstellt|gedruckt)(?::| (?:am|von|mit)\b)|"
    r"(?:completion time|abschlusszeit|elapsed|time taken|sources?|data source|notes?|footnotes?|"
    r"abbreviations?|legend|quelle|anmerkung(?:en)?|hinweis|stand|fuente|nota|export date|"
    r"(?:total|number of) (?:rows|records|patients)|row count|applied filters) ?:|"
    r"time: [0-9.,]+ ms|sql> |end of (?:report|file|data)\b|page [0-9]+ of [0-9]+"
)
NOTE = (
    rf"(?i)^\s*(?:{_FOOTER}|(?:[*†‡§¹²³]+|#+ |[(\[]?[0-9a-c][)\]] |©)\s*[^\s0-9]\S*\s+\S|\*+ \w\w)"
)
"""The start of a footer or a footnote."""

SENTENCE = r"^\s*\S+\s+\S+\s+\S+\s+\S"
ID = r"^\s*[^\s*(]*[0-9][^\s%)]*\s*$"
"""One word with a digit, as most ids are."""

# The long patterns are slow to compile, and most tables never need them.
figure, maybe_figure = partial(re.search, FIGURE), partial(re.search, MAYBE_FIGURE)
note, bare_figure = partial(re.search, NOTE), partial(re.fullmatch, rf"(?i)\s*{_WORD}\s*")
sentence, plain_id = re.compile(SENTENCE).search, re.compile(ID).search
number = re.compile(r"\s*[<>≤≥]?[+−-]?[.,]?[0-9][0-9.,:/'’ TeE+-]*%?\s*").fullmatch
"""Dates and times count too."""

_SURE_UNIT = (
    r"%|‰|°[cf]|kg|cm|mmhg|cmh2o|kpa|bpm|kcal|lbs|years|yrs|months|weeks|days|jahre|monate|tage|"
    r"(?:[kdcmμunp]?(?:g|l|mol|eq|iu|u)|[x×]?10[\^*e]?[0-9]+|cells|beats|1)?"
    r"/(?:[dmμun]?l|m\^?2|mm3|mol|min|kg|24h)(?:/.+)?"
)
_UNIT = r"[mμunpf]?[glms]|[hdy]|yr|min|sec|in|units?|einheit|-+|[(\[].*[)\]]"
_BRACKETED = r"[(\[](.*)[)\]]"
_PERSON = (
    "patient|patienten|paciente|pat|pt|person|subject|subj|usubj|participant|proband|probanden|"
    "record|study|case|fall|response|respondent|sample|serial|row|lfd"
)
_COUNTER = "id|identifier|no|nr|num|number|nummer"
_ID_NAME = re.compile(rf"(?:{_PERSON})?(?:{_COUNTER})|id(?:{_PERSON})|mrn|seqn|pid|eid|obs|index")
_PERSON_NAME = re.compile(
    rf"(?!study$|response$|sample$)(?:{_PERSON})(?:name|code)?|name|pseudonym"
)


def for_polars(pattern: str) -> str:
    """The pattern with which polars finds what Python does, so that a row is judged one way.

    Python has four more spaces and other letters in words, and takes İ and ı for cases of i.
    """
    spaces = r"\s\x1c-\x1f"
    spelled = {r"\s": f"[{spaces}]", r"\S": f"[^{spaces}]", r"\w": r"[\pL\pN_]", "i": "[iİı]"}
    return re.sub(r"\(\?i\)|\\.|i", lambda found: spelled.get(found[0], found[0]), pattern)


def letters(text: str) -> str:
    if text.isascii() and text.isalnum():
        return text.lower()
    return "".join(filter(str.isalnum, name_key(text)))


def names_ids(name: str) -> bool:
    """Whether a column's name says that it numbers the patients. NO is nitric oxide."""
    return name.strip() == "#" or (name.strip() != "NO" and bool(_ID_NAME.fullmatch(letters(name))))


def names_people(name: str) -> bool:
    """Whether a column may hold ids, or else names and initials."""
    return bool(_PERSON_NAME.fullmatch(letters(name)))


def may_be_name(text: str) -> bool:
    """Whether words that can head a summary can also be a name or initials, as Max and SD can."""
    if figure(text):
        return text.strip().casefold() in ("sum", "suma")
    found = re.findall(r"[^\W\d_]+", text)
    return bool(re.search("[A-Za-z]", text)) and not any(
        len(word) > 3 and bare_figure(word) for word in found
    )


def is_missing(cell: str) -> bool:
    return name_key(cell) in USUAL_MISSING


def is_sure_unit(cell: str) -> bool:
    """Whether a cell can only be a unit, unlike "m" for male or "MS" for a diagnosis."""
    key = unit_key(tidy(cell))
    if inside := re.fullmatch(_BRACKETED, key):
        return bool(re.fullmatch(_SURE_UNIT, inside[1]) or re.fullmatch(_UNIT, inside[1]))
    return bool(re.fullmatch(_SURE_UNIT, key)) and not (cell.strip().isalpha() and cell.isupper())


def is_unit(cell: str) -> bool:
    return is_sure_unit(cell) or bool(re.fullmatch(_UNIT, unit_key(tidy(cell))))
