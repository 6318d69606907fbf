"""What the engine asks of a rule book."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Generic, TypeVar

import msgspec

from indexledger.domain.engine.desk import Desk
from indexledger.domain.records import Decision
from indexledger.domain.register import Register
from indexledger.domain.settings import IndexSpec, Settings

S = TypeVar("S", bound=Settings)
M = TypeVar("M", bound=msgspec.Struct)


class Rules(ABC, Generic[S, M]):
    """Decides membership, one morning at a time.

    A replay may resume on any morning from `memory` and the desk's members alone, so nothing else
    may be carried from day to day. Facts dated after the morning may be read only to make a
    `Decision`, and only the decision that `desk.decide` returns may be remembered.
    """

    SETTINGS: ClassVar[type[Settings]]
    MEMORY: ClassVar[type[msgspec.Struct]]  # every field has a default
    LOOKBACK_DAYS: ClassVar[int] = 31  # looking back further is right, but makes daily runs slow

    def __init__(self, settings: S, desk: Desk, memory: M) -> None:
        self.settings = settings
        self.desk = desk
        self.memory = memory

    @classmethod
    @abstractmethod
    def indices(cls, settings: S, register: Register) -> list[IndexSpec]:
        """Parents before the indices drawn from them."""

    def clauses(self, index: str) -> Mapping[str, str]:
        """The rule to cite for each kind of action: takeover, rights, shares and so on."""
        return {}

    @abstractmethod
    def start(self) -> None:
        """Chooses the members on the base date, whose close is known."""

    @abstractmethod
    def open(self) -> None:
        """Every later morning, after the desk has followed exits, spin-offs and the committee."""

    def adopt(self, previous: Settings) -> None:
        """Before `open` on the first morning of an amendment. Memory fields of the same name carry over."""
        return

    @abstractmethod
    def preview(self, index: str) -> Decision:
        """The next review as it would go on the desk's day, whose close is known. Changes nothing."""


AnyRules = Rules[Any, Any]
