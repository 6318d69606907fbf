"""Optional columns of securities.csv and actions.csv that only rule books read."""

from typing import Literal, NamedTuple


class Trait(NamedTuple):
    """Values are stored as canonical text: `true`/`false`, a plain decimal, an ISO date or code."""

    type: Literal["flag", "number", "fraction", "date", "country", "choice", "text"]
    meaning: str
    choices: tuple[str, ...] = ()


SECURITY_TRAITS: dict[str, Trait] = {
    "foreign_limit": Trait("fraction", "the most that foreign investors may own"),
}

ACTION_TRAITS: dict[str, Trait] = {
    "extraordinary": Trait("flag", "a special dividend that never counts towards a regular cycle"),
}
