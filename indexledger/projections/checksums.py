"""Guards published levels against damage that SQLite cannot see, such as a flipped bit or a lost row.

Each row gives a whole number. An index's numbers must add up to what was noted as its rows were written.
"""

import sqlite3

from indexledger.projections.view import Damaged, View, query

_PRIME = 2_147_483_647
_DAY = "CAST(julianday(date) AS INTEGER)"


def _digits(value: str, scale: str) -> str:
    return f"ifnull(CAST(({value}) * {scale} AS INTEGER) % {_PRIME}, 1)"


# Levels count to nine decimals, each on its own scale so that they cannot change places.
# A divisor may be large or small, so its reciprocal counts too.
_FIGURES = {
    "levels": " + ".join(
        (
            _digits("price", "1e9"),
            _digits("gross", "2e9"),
            _digits("net", "3e9"),
            _digits("gross_xd + 2 * net_xd", "5e9"),
            _digits("divisor", "1e6"),
            _digits("1 / divisor", "1e15"),
        )
    ),
    "variant_levels": _digits("level", "1e9") + " + unicode(variant) * length(variant)",
}
_WRITTEN = f"(({{figures}} + entry) * {_DAY}) % {_PRIME}"
_SUPERSEDED = f"CASE WHEN superseded IS NULL THEN 0 ELSE (1 + superseded) * {_DAY} % {_PRIME} END"


def _total(term: str, condition: str) -> str:
    return " + ".join(
        f"(SELECT ifnull(sum({term.format(figures=figures)}), 0) FROM {table}"
        f" WHERE index_id = :index AND {condition})"
        for table, figures in _FIGURES.items()
    )


def _note(connection: sqlite3.Connection, total: str, **values: object) -> None:
    statement = f"INSERT INTO checksums (index_id, checksum, entry) VALUES (:index, {total}, :entry)"
    connection.execute(statement, values)


def note_written(connection: sqlite3.Connection, index: str, first: str, last: str, entry: int) -> None:
    total = _total(_WRITTEN, "date BETWEEN :first AND :last AND entry = :entry")
    _note(connection, total, index=index, first=first, last=last, entry=entry)


def note_superseded(connection: sqlite3.Connection, index: str, first: str, entry: int) -> None:
    total = _total(_SUPERSEDED, "date >= :first AND superseded = :entry")
    _note(connection, total, index=index, first=first, entry=entry)


@query
def require_intact(view: View, index: str) -> None:
    noted = "(SELECT ifnull(sum(checksum), 0) FROM checksums WHERE index_id = :index)"
    # By a range of dates, as queries read them, so that a row which would end their search ends this one.
    found = _total(f"{_WRITTEN} + {_SUPERSEDED}", "date BETWEEN '0001-01-01' AND '9999-12-31'")
    if not view.value(f"SELECT {found} = {noted}", index=index):
        raise Damaged(f"the levels of {index} are not as they were written")
