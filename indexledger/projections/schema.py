"""The tables of the read models. docs/read-models.md describes them for SQL users."""

import sqlite3
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from indexledger.store.head import Head

# Raise this whenever a table, or what goes into one, changes: older files then rebuild themselves.
SCHEMA_VERSION = 8

# The `until` of a holding that has not ended.
OPEN = "9999-12-31"

# These have columns of their own; defined variants have rows.
STANDARD_VARIANTS = ("price", "gross", "net")


def _columns(names: str, kind: type = str) -> dict[str, type]:
    return dict.fromkeys(names.split(), kind)


_KNOWN = _columns("entry superseded", int)
_INDEX_DAY = _columns("index_id date")

TABLES: dict[str, dict[str, type]] = {
    "position": _columns("entry", int)
    | _columns("hash ledger_id")
    | _columns("schema_version audit_entry", int),
    "entries": _columns("entry", int)
    | _columns("recorded_at author command reason summary sources touches hash")
    | _columns("events", int),
    "ahead": _columns("index_id") | _columns("entry", int),
    "digests": _columns("entry", int) | _columns("packed", bytes),
    "facts": _columns("id kind security other date body source")
    | _columns("line", int)
    | _KNOWN
    | _columns("retracted", int)
    | _columns("replaced_by"),
    "securities": _columns("security date currency name ticker isin company country exchange icb fact")
    | _KNOWN,
    "rosters": _columns("key securities") | _columns("entry", int),
    "quote_blocks": _columns("block entry", int)
    | _columns("kind month source days names")
    | _columns("lines packed", bytes),
    "quote_corrections": _columns("kind name date") | _columns("replaces entry", int),
    "definitions": _INDEX_DAY
    | _columns("series name currency calendar weighting treatment reinvest edition fact")
    | _columns("parents member_list session variants")
    | _KNOWN,
    "publications": _columns("index_id first last untaxed") | _columns("basis engine entry", int),
    "levels": _INDEX_DAY
    | _columns("price gross net divisor gross_xd net_xd", float)
    | _columns("basis", int)
    | _KNOWN,
    "variant_levels": _INDEX_DAY | _columns("variant") | _columns("level", float) | _KNOWN,
    "checksums": _columns("index_id") | _columns("checksum entry", int),
    "rates": _INDEX_DAY | _columns("currency") | _columns("previous rate", float) | _KNOWN,
    "carried": _INDEX_DAY | _columns("security") | _columns("price", float) | _KNOWN,
    "steps": _INDEX_DAY
    | _columns("cause security fact currency")
    | _columns("price_before price_after quantity_before quantity_after shares free_float factor", float)
    | _columns("divisor_before divisor_after", float)
    | _columns("change rule note decision")
    | _columns("points", float)
    | _KNOWN,
    "reweightings": _INDEX_DAY | _columns("priced capped") | _KNOWN,
    "holdings": _columns("index_id security first until currency")
    | _columns("shares free_float factor quantity", float)
    | _KNOWN,
    "dividends": _INDEX_DAY
    | _columns("security fact")
    | _columns("amount tax_rate gross_points net_points", float)
    | _KNOWN,
    "recalculations": _columns("index_id outcome first corrections")
    | _columns("redecided basis engine entry", int),
    "kept_levels": _INDEX_DAY | _columns("price gross net divisor", float) | _KNOWN,
    "kept_variant_levels": _INDEX_DAY | _columns("variant") | _columns("level", float) | _KNOWN,
    "recalculations_due": _columns("index_id first") | _KNOWN,
    "calculations": _columns("series through indices plugins") | _columns("basis engine entry", int),
    "decisions": _columns("decision", int)
    | _columns("series key kind date cutoff effective edition notes lists")
    | _KNOWN,
    "moves": _columns("decision", int)
    | _columns("index_id security change rule note fact inherits")
    | _columns("price factor", float),
    "rankings": _columns("ranking decision", int) | _columns("indices thresholds reserve"),
    "ranks": _columns("ranking", int)
    | _columns("security company")
    | _columns("rank", int)
    | _columns("value", float)
    | _columns("before after rule note screens line")
    | _columns("distance", float),
    "live_notes": _columns("index_id time what status note")
    | _columns("level", float)
    | _columns("entry", int),
}

# Nearly all the rows are in the audit tables. After a large entry they wait until a query reads one.
TRAIL_TABLES = ("carried", "steps", "holdings", "dividends", "reweightings")  # these are by index
AUDIT_TABLES = frozenset((
    *TRAIL_TABLES, "rosters", "facts", "securities", "quote_blocks", "quote_corrections", "decisions",
    "moves", "rankings", "ranks",
))  # fmt: skip

# In `ahead`, this stands for the audit tables that are not by index.
SHARED = ""

_KEYS = {
    "entries": "entry",
    "digests": "entry",
    "quote_blocks": "block",
    "decisions": "decision",
    "rankings": "ranking",
}

# Most lead with the order in which rows arrive, which makes them cheap to keep up.
_INDEXES = (
    ("facts", "id"),
    ("facts", "kind security"),
    ("securities", "security"),
    ("securities", "fact"),
    ("rosters", "key"),
    ("quote_blocks", "kind month entry"),
    ("quote_corrections", "name"),
    ("definitions", "index_id date"),
    ("publications", "index_id entry"),
    ("levels", "index_id date"),
    ("variant_levels", "index_id date"),
    ("checksums", "index_id checksum"),
    ("rates", "index_id date"),
    ("carried", "index_id date"),
    ("steps", "index_id date"),
    ("steps", "index_id security"),
    ("reweightings", "index_id date"),
    ("holdings", "index_id until superseded first"),
    ("dividends", "index_id date"),
    ("dividends", "index_id security"),
    ("recalculations", "index_id"),
    ("kept_levels", "index_id date"),
    ("kept_variant_levels", "index_id date"),
    ("recalculations_due", "index_id"),
    ("calculations", "series entry"),
    ("decisions", "series date"),
    ("moves", "decision"),
    ("rankings", "decision"),
    ("ranks", "ranking security"),
    ("live_notes", "index_id time"),
)


def create_tables(connection: sqlite3.Connection) -> None:
    """Replaces everything but the checkpoints, inside the caller's transaction."""
    found = connection.execute(
        "SELECT type, replace(name, '\"', '\"\"') FROM sqlite_master"
        " WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*' AND name <> 'checkpoints'"
    )
    for kind, name in found.fetchall():
        connection.execute(f'DROP {kind} "{name}"')
    for statement in _statements():
        connection.execute(statement)


@cache
def _statements() -> list[str]:
    """Declared in a scratch database, so that sqlite-utils never commits a transaction of ours."""
    with _without_data_frames():
        import sqlite_utils

    scratch = sqlite_utils.Database(memory=True, execute_plugins=False)
    for table, columns in TABLES.items():
        scratch.table(table).create(columns, pk=_KEYS.get(table))
    for table, names in _INDEXES:
        scratch.table(table).create_index(names.split())
    scratch.execute("CREATE INDEX idx_facts_other ON facts (other) WHERE other <> ''")
    statements = [row[0] for row in scratch.execute("SELECT sql FROM sqlite_master ORDER BY rowid")]
    scratch.close()
    return statements


@contextmanager
def _without_data_frames() -> Iterator[None]:
    """sqlite-utils imports pandas and numpy if it can, which takes longer than building most read models.

    They are hidden from it for a moment, and it is then forgotten, so that anyone else gets it whole.
    """
    import threading

    if "sqlite_utils" in sys.modules or threading.active_count() > 1:
        yield
        return
    hidden = [name for name in ("numpy", "pandas") if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        yield
    finally:
        for name in [*hidden, *(name for name in sys.modules if name.partition(".")[0] == "sqlite_utils")]:
            del sys.modules[name]


def read_position(connection: sqlite3.Connection) -> Head | None:
    """The last entry projected, or None if the tables are missing or of another version."""
    present = {name for (name,) in connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
    if not present.issuperset(TABLES):
        return None
    found = connection.execute(
        "SELECT entry, hash, ledger_id FROM position JOIN entries USING (entry, hash)"
        " WHERE schema_version = ?",
        (SCHEMA_VERSION,),
    ).fetchall()
    return Head(*found[0]) if len(found) == 1 else None


def audit_entry(connection: sqlite3.Connection, index: str | None = None) -> int:
    """The last entry in the audit tables, of read models that have a position.

    The rows of one index may be further on, and those that all share are then at least as far.
    """
    of_all = int(connection.execute("SELECT total(audit_entry) FROM position").fetchone()[0])
    if index is None:
        return of_all
    (ahead,) = connection.execute("SELECT total(entry) FROM ahead WHERE index_id = ?", (index,)).fetchone()
    return max(of_all, int(ahead))
