"""How far a column's heading shows that it holds a quantity. That no word forbids it is not enough."""

import re
from dataclasses import KW_ONLY, dataclass
from enum import IntEnum
from functools import cached_property

from cellctl.tables.table import Heading
from cellctl.tables.units import parse_unit
from cellctl.tables.vocabulary import MEASURED, NEUTRAL, POSITION, ROLLERS, Words, terms_of

_NONE: Words = frozenset()


class Evidence(IntEnum):
    NONE = 0
    UNIT = 1  # only its unit fits: CH3 [km/h]
    SECOND_HAND = 2  # the quantity, but by a source that is not the wanted one: ECU speed
    WEAK = 3  # the right kind, of something unknown: Xyz speed
    PLAIN = 4  # Speed
    SURE = 5  # Roller speed


@dataclass(frozen=True)
class Quantity:
    key: str
    unit: str
    nouns: Words  # that name its kind
    _: KW_ONLY
    whose: Words = _NONE  # that say that it is the wanted one of that kind
    harmless: Words = _NONE
    second_hand: Words = _NONE
    against: Words = _NONE  # that say that it is another
    suspect: Words = _NONE  # that do so unless a word says whose it is: Inlet temp, but Cell inlet temp
    needs_whose: bool = False
    unit_implied: bool = False
    unit_names_it: bool = False

    @cached_property
    def _own_words(self) -> Words:
        return self.nouns | self.whose | self.harmless | self.second_hand | self.against | self.suspect

    def unit_in(self, heading: Heading) -> str:
        """As stated, also where it is the last word of the name, as in torque_nm."""
        last = heading.name.replace("_", " ").rpartition(" ")[2]
        unit = parse_unit(last) if not heading.unit and len(last) > 1 else None
        return last if unit and unit.ours == self.unit else heading.unit

    def terms(self, heading: Heading) -> set[str]:
        """Of its name. From further header rows and from a bracket that holds no unit, only the telling ones."""
        unit = self.unit_in(heading)
        name = heading.name.removesuffix(unit) if unit != heading.unit else heading.name
        terms = set(terms_of(name, self._own_words))
        for text in (*heading.more, *([] if parse_unit(unit) else [unit])):
            further = {term for term in terms_of(text, self._own_words) if not term.isdecimal()}
            if further <= self._own_words | NEUTRAL:
                terms |= further
        return {term for term in terms if not term.isdecimal()}

    def unknown_words(self, heading: Heading) -> list[str]:
        return sorted(term for term in self.terms(heading) - self._own_words - NEUTRAL - POSITION if len(term) > 1)

    def unsure_words(self, heading: Heading) -> list[str]:
        terms = self.terms(heading)
        numbered = ["cell"] if "cell" in terms and re.search(r"\d$", heading.name) else []  # perhaps a battery's
        return self.unknown_words(heading) + numbered + ([] if terms & MEASURED else sorted(terms & self.suspect))

    def evidence(self, heading: Heading) -> Evidence:
        unit = parse_unit(self.unit_in(heading))
        if heading.kind == "clock":
            has_unit = self.unit == "s"
            if not has_unit:
                return Evidence.NONE
        elif not (has_unit := bool(unit and unit.ours == self.unit)) and unit and self.unit:
            return Evidence.NONE
        terms, unknown = self.terms(heading), self.unknown_words(heading)
        if terms & (self.against - self.suspect) or _within(unknown, self.against):
            return Evidence.NONE
        has_noun, has_whose = bool(terms & self.nouns) or _within(unknown, self.nouns), bool(terms & self.whose)
        named = has_noun or (
            has_unit and not unknown and (has_whose or (self.unit_names_it and _is_bare(heading, terms)))
        )
        if not named or (self.needs_whose and not has_whose):
            return Evidence.UNIT if has_unit and not terms & self.suspect else Evidence.NONE
        if terms & self.suspect:
            return Evidence.PLAIN if has_whose and has_unit else Evidence.NONE
        if terms & self.second_hand:  # the rollers' own speed may be a mean, or come by a bus
            return Evidence.PLAIN if terms & self.whose & ROLLERS else Evidence.SECOND_HAND
        if has_whose:
            return Evidence.SURE if has_noun and not unknown else Evidence.PLAIN
        return Evidence.WEAK if unknown else Evidence.PLAIN


def _is_bare(heading: Heading, terms: set[str]) -> bool:
    """A unit by itself, or with harmless words: km/h, or Vehicle [km/h]. Not Channel 3 [km/h]."""
    return not heading.name or bool({term for term in terms if len(term) > 1} - NEUTRAL - POSITION)


def _within(compounds: list[str], wanted: Words) -> bool:
    """For a compound of which only a part is known."""
    return any(word in compound for compound in compounds for word in wanted if len(word) >= 6)
