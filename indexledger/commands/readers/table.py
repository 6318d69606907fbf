"""Rows of text cells, whatever format they came in."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import IO

Row = tuple[int, list[str]]  # the physical line on which it starts, and its cells


class Native(str):
    """A number that its file stored as a number, so its decimal mark is not in doubt."""

    __slots__ = ()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Native) and str.__eq__(self, other)

    __hash__ = str.__hash__


class Broken(list[str]):
    """Stands for a row that could not be split into cells."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__()
        self.cause, self.remedy = cause, remedy


@dataclass(frozen=True)
class Table:
    source: str
    names: tuple[str, ...]  # sheet and file names, which may tell the kind or the security
    how: str
    rows: Callable[[], Iterator[Row]]  # from the top, each time it is called
    delimiter: str = ""
    utf8: Callable[[], IO[bytes]] | None = None  # the bytes of delimited UTF-8 text
    size: int = 0
