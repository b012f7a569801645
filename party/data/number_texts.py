"""Numbers written with more than digits: `<0.5`, `7.9 %` or `72 kg`. All sources share this."""

import math
import re
from collections.abc import Callable

from dphot.errors import InputError
from dphot.text import quoted, tidy, unit_key
from party.data.mapping import Measure

Place = Callable[[], str]

_LIMIT = re.compile(r"(?:(?P<below><=?|=<|≤)|>=?|=>|≥) ?")
_NUMBER = re.compile(r"[+-]?[.,]?[0-9](?:[0-9.,'’]| (?=[0-9]{3}(?![0-9])))*(?:[eE][+-]?[0-9]+)?")
# Only known units count, or the typing error "12O" would be 12. They are in `unit_key`'s form.
_SIMPLE_UNIT = (
    r"(?:(?:mc|[kdcmμunpf])?(?:g|l|m|mol|eq|val|iu|ie|u|s|pa|cal|j|osm|osmol|gy|hz|kat)[23]?"
    r"|mmhg|cmh2o|°[cf]?|%|‰|bpm|sec|min|h|hrs?|hours?|d|days?|wks?|weeks?|months?|y|yrs?|years?"
    r"|lbs?|oz|in|ft|cells|copies)"
)
_POWER_OF_TEN = r"[x×*]?10[\^*e]?[0-9]{1,2}|k|tsd|mio"
_KNOWN_UNIT = (
    rf"{_SIMPLE_UNIT}|(?:{_SIMPLE_UNIT}|{_POWER_OF_TEN})?(?:/(?:{_SIMPLE_UNIT}|1[.,]73m2|24h))+"
)
_SIGNED_NAN = ("-nan", "+nan")  # as programs in C print it
_WORDS = re.compile(r" [^\W\d]\D+")


class NumberTexts:
    """Reads the texts of one column, and holds them to one unit."""

    def __init__(self, measure: Measure) -> None:
        self.measure = measure
        # A factor or an offset means that the cells are in another unit than the offered one.
        self._stated = unit_key(measure.unit) if measure.unit and not measure.converts else ""
        self._unit = ""
        self._witness = ""
        self.bare = False
        """Whether a value without a unit has been seen. A reader that skips `read` sets it."""

    def read(self, text: str, parse: Callable[[str], float | None], place: Place) -> float:
        """The value in the site's unit, or NaN for missing. `parse` reads the digits alone."""
        rest = tidy(text)
        if rest.lower() in _SIGNED_NAN:
            return math.nan
        limit = _LIMIT.match(rest)
        rest = rest[limit.end() :] if limit else rest
        digits = _NUMBER.match(rest)
        unit = rest[digits.end() :] if digits else ""
        number = parse(digits[0]) if digits and self._is_unit(unit) else None
        if number is None or math.isinf(number):
            error = self.measure.not_a_number(place(), text)
            if _WORDS.fullmatch(unit) and not (self.measure.unit or self.measure.converts):
                raise InputError(f"{error} If {quoted(unit.strip())} is its unit, set unit there.")
            raise error
        if unit:
            self._note_unit(unit.strip(), lambda: f"{place()}: {quoted(text.strip())}")
        if limit:
            return self._beyond(number, bool(limit["below"]), text, place)
        self.bare |= not unit and number not in self.measure.codes
        return self.measure.codes.get(number, number)

    def confirm(self) -> None:
        """Raise if only some values have a unit, as when "1.72 m" stands among centimetres."""
        if self._unit and self.bare and not self._stated:
            name = quoted(self.measure.name)
            advice = "" if self.measure.converts else f", or set it as the unit of {name}"
            raise InputError(
                f"{self._witness} has a unit, and other numbers of the column have none. If they "
                f"all have that unit, write them the same way{advice}."
            )

    def cautions(self) -> list[str]:
        """A warning if the site file states no unit, and the cells' is not the study's."""
        measure = self.measure
        if not self._unit or measure.unit or measure.converts:
            return []
        if unit_key(measure.asked_unit) in ("", self._unit):
            return []
        return [
            f"{self._witness} has a unit, and the study wants {quoted(measure.asked_unit)}. The "
            f"numbers are used as they stand. Set unit for {quoted(measure.name)} in the site "
            "file, with factor if they need converting."
        ]

    def _is_unit(self, text: str) -> bool:
        key = unit_key(text)
        if not key or key == self._stated:
            return True
        # "12l" and "5s" are as likely to be slips of the finger.
        return bool(re.fullmatch(_KNOWN_UNIT, key)) and not (len(text) == 1 and text.isalpha())

    def _note_unit(self, unit: str, cell: Place) -> None:
        measure, key = self.measure, unit_key(unit)
        if self._stated and key != self._stated:
            raise InputError(
                f"{cell()} is in {quoted(unit)}, and {quoted(measure.name)} is to be in "
                f"{quoted(measure.unit)}. Fix the cell, or convert the column with factor in the "
                "site file."
            )
        if measure.converts and key == unit_key(measure.unit):
            raise InputError(
                f"{cell()} is in {quoted(unit)} already, and the site file would convert it "
                f"again. Fix the cell, or remove factor and offset from {quoted(measure.name)}."
            )
        if not self._unit:
            self._unit, self._witness = key, cell()
        elif key != self._unit:
            raise InputError(
                f"{cell()} has another unit than {self._witness}. Give the column one unit."
            )

    def _beyond(self, limit: float, below: bool, text: str, place: Place) -> float:
        rule = self.measure.below_limit if below else self.measure.above_limit
        if rule is None:
            key = 'below_limit = "limit", "half"' if below else 'above_limit = "limit"'
            raise InputError(
                f"{place()}: {quoted(text.strip())} is not a number. Say what such results count "
                f'as with {key} or "missing" under [data] in the site file, or list it under '
                f"missing or counts_as for {quoted(self.measure.name)}."
            )
        if rule == "half" and limit <= 0:
            raise InputError(
                f"{place()}: {quoted(text.strip())} has a limit of 0 or less, so half is no value "
                f'below it. Set below_limit = "limit" for {quoted(self.measure.name)}.'
            )
        return {"limit": limit, "half": limit / 2, "missing": math.nan}[rule]
