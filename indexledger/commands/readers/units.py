"""The unit of a column, as its heading or a row under the header states it."""

import re
from functools import lru_cache

from indexledger.commands.readers import codes
from indexledger.commands.readers.columns import heading_key

SCALES = {"thousands": 3, "millions": 6, "billions": 9}
_SPELLINGS = {
    "%": "pct percent percentage",
    "thousands": "thousand 000 000s 1000 1000s k tsd",
    "millions": "million m mn mm mln mio mil",
    "billions": "billion bn mrd",
    "cents": "cent c ct cts cps",
    "$": "dollar dollars",
    "GBP": "pound pounds sterling",
    "EUR": "euro euros",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}


@lru_cache(maxsize=4096)
def unit_named(text: str) -> str:
    """`%`, one of `SCALES`, `cents`, `$` or a currency; empty if the text is none of those."""
    text = re.sub(r"(?i)^in | per share$|/share$", "", text[:60].strip("()[] "))
    code = codes.CURRENCY_SIGNS.get(text.lower() if len(text) > 3 else text, text)
    if codes.is_currency(code):
        return codes.currency(code)
    return _UNITS.get(text) or _UNITS.get(heading_key(text), "")


@lru_cache(maxsize=4096)
def split_heading(heading: str) -> tuple[str, str]:
    """`Free float (%)` is `Free float` and `%`; so is `Free float in percent`.

    Whatever is in brackets at the end is split off, whether or not it is a unit.
    """
    heading = heading.strip()[:200]
    if found := re.fullmatch(r"(.+?)[(\[]([^()\[\]]*)[)\]]", heading):
        return found[1].strip(), found[2]
    found = re.fullmatch(r"(.+?)(?:[ _,]+(?:[Ii]n[ _])?|(?=%))([^ _,]+)", heading)
    return (found[1], found[2]) if found and unit_named(found[2]) else (heading, "")
