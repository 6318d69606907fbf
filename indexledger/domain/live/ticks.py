"""What a feed says. Times are seconds since 1970 in UTC; `line` is where the feed said it."""

from typing import NamedTuple

OVERRIDES = ("hold", "indicative", "firm")
EVERY_INDEX = "*"

# Line, time, security, price. A plain tuple, because a day has millions of them.
Trade = tuple[int, float, str, float]


class RateTick(NamedTuple):
    line: int
    time: float
    base: str
    quote: str
    rate: float


class Override(NamedTuple):
    line: int
    time: float
    index_id: str
    order: str  # one of OVERRIDES
    reason: str


class Heartbeat(NamedTuple):
    """Moves time on while nothing trades."""

    line: int
    time: float


class Skipped(NamedTuple):
    line: int
    cause: str
    remedy: str = ""


Tick = Trade | RateTick | Override | Heartbeat
