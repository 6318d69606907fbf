"""The read models as they stood just after one entry."""

import sqlite3
from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

# The condition on a table with `entry` and `superseded` columns. `:at` is the view's entry.
KNOWN = "entry <= :at AND (superseded IS NULL OR superseded > :at)"


class Damaged(Exception):
    """The read models contradict themselves, and must be built again."""


class Source(Protocol):
    def answer(self, view: "View", ask: Callable[[sqlite3.Connection], T]) -> T: ...


class View:
    """It gives the same answers for as long as it is kept, whatever is recorded later."""

    def __init__(self, models: Source, entry: int, hash: str) -> None:
        self.models = models
        self.entry = entry
        self.hash = hash
        # Whether an entry's signature proves its author; None if no signers were given.
        self.proves: Callable[[int, str], bool | None] = lambda entry, author: None
        # A promise that it is asked about no other index's trail, which need then not be built.
        self.only_index: str | None = None
        self._connection: sqlite3.Connection | None = None

    def reading(self, ask: Callable[[], T]) -> T:
        if self._connection is not None:
            return ask()

        def connected(connection: sqlite3.Connection) -> T:
            self._connection = connection
            try:
                return ask()
            finally:
                self._connection = None

        return self.models.answer(self, connected)

    def rows(self, sql: str, /, **values: object) -> list[Any]:
        """Tuples. `:at` in the statement is this view's entry, unless given."""
        return self.reading(lambda: self._cursor().execute(sql, {"at": self.entry} | values).fetchall())

    def records(self, sql: str, /, **values: object) -> list[sqlite3.Row]:
        """Like `rows`, with columns by name."""

        def fetch() -> list[sqlite3.Row]:
            cursor = self._cursor()
            cursor.row_factory = sqlite3.Row
            return cursor.execute(sql, {"at": self.entry} | values).fetchall()

        return self.reading(fetch)

    def value(self, sql: str, /, **values: object) -> Any:
        """The first column of the first row, or None."""
        rows = self.rows(sql, **values)
        return rows[0][0] if rows else None

    def earlier(self, entry: int) -> "View":
        """The view at an earlier entry, for use inside the query in progress."""
        view = View(self.models, entry, self.value("SELECT hash FROM entries WHERE entry = :at", at=entry))
        view._connection, view.proves = self._connection, self.proves
        return view

    def _cursor(self) -> sqlite3.Cursor:
        assert self._connection is not None
        return self._connection.cursor()


def query(function: Callable[Concatenate[View, P], T]) -> Callable[Concatenate[View, P], T]:
    """Runs the function in one read transaction, and again on fresh read models if it meets damage."""

    @wraps(function)
    def guarded(view: View, /, *args: P.args, **kwargs: P.kwargs) -> T:
        return view.reading(lambda: function(view, *args, **kwargs))

    return guarded
