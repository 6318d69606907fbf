"""An index as known at two points."""

import datetime as dt
from collections import Counter
from itertools import pairwise

from indexledger.projections.queries.levels import published_closes, require_variant, variants_of
from indexledger.projections.queries.lookup import Day, as_date, date_range, published_index
from indexledger.projections.table import LEVEL_DECIMALS, Column, Table
from indexledger.projections.view import KNOWN, View

COLUMNS = (
    Column("date", dt.date),
    Column("variant"),
    Column("before", float, LEVEL_DECIMALS),
    Column("after", float, LEVEL_DECIMALS),
    Column("difference_bp", float, 4),
    Column("only_before"),
    Column("only_after"),
)


def compare(
    before: View,
    after: View,
    index: str,
    variant: str | None = None,
    start: Day | None = None,
    end: Day | None = None,
) -> Table:
    """The days on which a level or the membership differs, for one variant or all.

    `only_before` and `only_after` list members that the other side lacks. Days beyond the end of
    either history are counted in a note.
    """
    latest = max(before, after, key=lambda view: view.entry)
    return latest.reading(
        lambda: _compare(
            latest.earlier(before.entry), latest.earlier(after.entry), index, variant, *date_range(start, end)
        )
    )


def _compare(before: View, after: View, index: str, variant: str | None, first: str, last: str) -> Table:
    old, new = published_index(before, index), published_index(after, index)
    variants = list(dict.fromkeys(variants_of(old) + variants_of(new)))
    if variant is not None:
        require_variant(variant, new, variants)
        variants = [variant]
    table = Table(COLUMNS, warnings=(new if after.entry >= before.entry else old).warnings)
    if old.last != new.last:
        table.notes.append(
            f"Published through {old.last} at entry {before.entry}"
            f" and through {new.last} at entry {after.entry};"
            " only the days up to the earlier are compared."
        )
    last = min(last, old.last, new.last)
    spells = _membership_differences(before, after, index)
    for name in variants:
        was, now = (
            {day: level for day, level, _ in published_closes(view, index, name, first, last)}
            for view in (before, after)
        )
        for day in was.keys() | now.keys():
            members = next((lists for since, until, lists in spells if since <= day < until), ("", ""))
            if was.get(day) != now.get(day) or any(members):
                bp = (now[day] / was[day] - 1) * 1e4 if was.get(day) and day in now else None
                table.rows.append((as_date(day), name, was.get(day), now.get(day), bp, *members))
    table.rows.sort(key=lambda row: (row[0], variants.index(row[1])))
    table.notes.append(_summary(table, before, after))
    return table


def _membership_differences(before: View, after: View, index: str) -> list[tuple[str, str, tuple[str, str]]]:
    """Spans of days, each with who is a member on one side only."""
    edges: dict[str, Counter[str]] = {}
    for view, sign in ((before, -1), (after, 1)):
        select = f"SELECT security, first, until FROM holdings WHERE index_id = :index AND {KNOWN}"
        for security, first, until in view.rows(select, index=index):
            edges.setdefault(first, Counter())[security] += sign
            edges.setdefault(until, Counter())[security] -= sign
    balance: Counter[str] = Counter()
    spells = []
    for since, until in pairwise(sorted(edges)):
        balance.update(edges[since])
        balance = Counter({security: side for security, side in balance.items() if side})
        if balance:
            spells.append((since, until, (" ".join(sorted(-balance)), " ".join(sorted(+balance)))))
    return spells


def _summary(table: Table, before: View, after: View) -> str:
    between = f"between entries {before.entry} and {after.entry}"
    if not table.rows:
        return f"No level or member differs {between}."
    day, variant, _, _, bp, *_ = max(table.rows, key=lambda row: abs(row[4] or 0))
    largest = f"; the largest is {bp:+.4f} bp, in {variant} on {day}" if bp else ""
    return f"Differences {between} begin on {table.rows[0][0]}{largest}."
