"""Optional columns of securities.csv and actions.csv that only rule books read."""

from typing import Literal, NamedTuple


class Trait(NamedTuple):
    """Values are stored as canonical text: `true`/`false`, a plain decimal, an ISO date or code."""

    type: Literal["flag", "number", "fraction", "date", "country", "choice", "text"]
    meaning: str
    choices: tuple[str, ...] = ()


SECURITY_TRAITS: dict[str, Trait] = {
    "foreign_limit": Trait("fraction", "the most that foreign investors may own"),
    "tracker_interest": Trait("fraction", "how much of its business a tracker stock's shares stand for"),
    "stapled_share": Trait("fraction", "the eligible company's part of a stapled unit"),
    "trading_system": Trait("choice", "where a London share trades", ("sets", "setsmm", "seaq")),
}

ACTION_TRAITS: dict[str, Trait] = {
    "demutualisation": Trait("flag", "a listing whose whole free float goes straight to private holders"),
    "extraordinary": Trait("flag", "a special dividend that never counts towards a regular cycle"),
}
