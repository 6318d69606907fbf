"""Reviews: ranks, screens, outcomes and reserve lists."""

import datetime as dt
import json
import sqlite3
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from indexledger.domain.model.command_line import command
from indexledger.domain.model.errors import refusal
from indexledger.domain.model.wording import figure
from indexledger.projections.queries.lookup import (
    Day,
    Index,
    as_date,
    date_range,
    find_index,
    iso,
    optional_date,
)
from indexledger.projections.queries.securities import SecurityMaster
from indexledger.projections.queries.trades import last_reweighting, with_recorded_trades
from indexledger.projections.table import Column, Table, row_of
from indexledger.projections.view import KNOWN, View, query

if TYPE_CHECKING:
    from indexledger.domain.model.records import Decision, Ranked

COLUMNS = (
    Column("rank", int),
    *map(Column, ("security", "name", "company")),
    Column("value", float, 2),
    *map(Column, ("outcome", "before", "after")),
    Column("reserve", int),
    *map(Column, ("rule", "line")),
    Column("distance", float, 6),
    *map(Column, ("note", "screens", "currency")),
)

# The kinds of decision taken at a periodic review. Some quarters renew only the reserve list.
PROVISIONAL_KINDS = ("announcement", "provisional_reserve")
RESERVE_KINDS = ("provisional_reserve", "reserve")
REVIEW_KINDS = (*PROVISIONAL_KINDS, "review", "reserve")
_WHOLE_FROM = 1e6  # a threshold so large is money, and its pence are noise


Screens = tuple[tuple[str, str], ...]  # each one's name and result


class Standing(NamedTuple):
    """One security's line in a ranking."""

    security: str
    company: str
    rank: int | None
    value: float | None
    before: str
    after: str
    rule: str
    note: str
    screens: Screens
    line: str
    distance: float | None


class _Ranking(NamedTuple):
    indices: Sequence[str]
    standings: list[Standing]
    thresholds: dict[str, float]
    reserve: Sequence[str]


def rankings_for(
    view: View, series: str, index: str, through: str = "9999", key: str | None = None
) -> list[sqlite3.Row]:
    """The recorded rankings that speak for an index, with their decisions, latest first."""
    return view.records(
        f"SELECT * FROM decisions JOIN rankings USING (decision)"
        f" WHERE series = :series AND date <= :through AND (:key IS NULL OR key = :key) AND {KNOWN}"
        " AND :index IN (SELECT value FROM json_each(indices)) ORDER BY date DESC, decision DESC, ranking",
        series=series,
        index=index,
        through=through,
        key=key,
    )


def standings(view: View, ranking: int, security: str | None = None) -> list[Standing]:
    wanted = f"ranking = :ranking {'' if security is None else 'AND security = :security'}"
    rows = view.rows(  # sorting the row numbers is much quicker than sorting the rows
        f"SELECT {', '.join(Standing._fields)} FROM ranks"
        f" WHERE rowid IN (SELECT rowid FROM ranks WHERE {wanted}) ORDER BY rowid",
        ranking=ranking,
        security=security,
    )
    return [Standing._make((*row[:8], _screens(row[8]), *row[9:])) for row in rows]


@lru_cache(maxsize=256)  # most securities have the same results
def _screens(text: str) -> Screens:
    return tuple(json.loads(text).items())


@lru_cache(maxsize=256)
def screens_text(screens: Screens) -> str:
    return "; ".join(f"{screen.replace('_', ' ')} {result}" for screen, result in screens)


def occasion(kind: str, day: str, cutoff: str | None, effective: str | None) -> str:
    """Names a decision within a sentence."""
    names = {
        "announcement": f"provisional review announced on {day}",
        "provisional_reserve": f"provisional reserve list announced on {day}",
        "reserve": f"renewal of the reserve list on {day}",
        "base": f"selection on the base date, {day}",
    }
    name = names.get(kind, f"{kind.replace('_', ' ')}{'' if kind == 'review' else ' decision'} of {day}")
    details = [f"on the closes of {cutoff}"] if cutoff and cutoff != day else []
    details += [f"to be in force from {effective}"] if effective and effective != day else []
    return f"the {name}" + (f" ({', '.join(details)})" if details else "")


@query
def review(view: View, index: str, on: Day | None = None, key: str | None = None) -> Table:
    """The latest announcement or review by `on`, any ranking made on that very day, or the decision `key`."""
    found = find_index(view, index)
    through = _through(found, on)
    recorded = rankings_for(view, found.series, index, through, key)
    if not (recorded or key) and (reweighting := last_reweighting(view, index, through)):
        heading = f"{index}: the weights set on {reweighting['date']}; entry {reweighting['entry']}."
        table = Table(COLUMNS, warnings=found.warnings, notes=[heading])
        return with_recorded_trades(table, view, found, reweighting["date"])
    table, _ = review_with_remarks(view, SecurityMaster(view), index, on, key)
    chosen = _chosen(recorded, through)
    made = chosen["kind"] not in (*PROVISIONAL_KINDS, *RESERVE_KINDS)
    return with_recorded_trades(table, view, found, chosen["date"] if made else None)


def _through(index: Index, on: Day | None) -> str:
    if on is not None and iso(on) > index.last:
        cause = f"{iso(on)} is after the last published day" + (f", {index.last}" if index.last else "")
        raise refusal(index.id, cause, "Use --preview to see how a review would go.")
    return "9999" if on is None else iso(on)


def _chosen(recorded: list[sqlite3.Row], through: str) -> sqlite3.Row:
    reviewed = [row for row in recorded if row["kind"] in REVIEW_KINDS]
    that_day = [row for row in reviewed + recorded if row["date"] == through]
    return (that_day or reviewed or [row for row in recorded if row["kind"] == "base"] or recorded)[0]


def review_with_remarks(
    view: View, security_master: SecurityMaster, index: str, on: Day | None, key: str | None
) -> tuple[Table, list[str]]:
    """The remarks are those of its notes that the rows do not show: thresholds, and the rule book's own."""
    found = find_index(view, index)
    through = _through(found, on)
    recorded = rankings_for(view, found.series, index, through, key)
    if not recorded:
        raise refusal(index, *_no_review(found, on, key))
    chosen = _chosen(recorded, through)
    rankings = [
        _Ranking(
            json.loads(row["indices"]),
            standings(view, row["ranking"]),
            json.loads(row["thresholds"]),
            json.loads(row["reserve"]),
        )
        for row in recorded
        if row["decision"] == chosen["decision"]
    ]
    moves = view.rows(
        "SELECT security, change FROM moves WHERE decision = :decision AND index_id = :index",
        decision=chosen["decision"],
        index=index,
    )
    currency = found.definition(chosen["date"])["currency"]
    table = _table(security_master, index, chosen["date"], rankings, dict(moves), currency)
    heading = (
        f"{index}: {occasion(chosen['kind'], chosen['date'], chosen['cutoff'], chosen['effective'])}"
        f"{_under(chosen['edition'])}; decision {chosen['key']}, entry {chosen['entry']}."
    )
    notes = json.loads(chosen["notes"])
    table.notes = [heading, *table.notes, *notes]
    table.warnings += found.warnings
    return table, [*(note for ranking in rankings for note in _thresholds(ranking)), *notes]


def _under(edition: str) -> str:
    return f", under {edition}" if edition else ""


def _no_review(index: Index, on: Day | None, key: str | None) -> tuple[str, str]:
    if key is not None:
        return f"it has no ranking in a decision {key!r}", f"`{command('reviews', index.id)}` lists them."
    defined = index.definitions[-1]
    if parents := json.loads(defined["parents"]):
        remedy = f"Its members are drawn from {' and '.join(parents)}: ask about that."
    elif defined["member_list"]:
        remedy = (
            f"Its members follow the list {defined['member_list']}: see `{command('changes', index.id)}`."
        )
    else:
        remedy = "Use --preview to see how a review would go."
    return "no ranking is recorded" + (f" by {iso(on)}" if on else ""), remedy


@query
def review_of(view: View, index: str, decision: "Decision") -> Table:
    """The same table for a decision that has not been recorded."""
    rankings = [
        _Ranking(
            ranking.indices,
            list(map(_standing, ranking.rows)),
            ranking.thresholds,
            ranking.reserve,
        )
        for ranking in decision.rankings
        if index in ranking.indices
    ]
    moves = {move.security: str(move.change) for move in decision.moves if move.index == index}
    defined = f"SELECT currency FROM definitions WHERE index_id = :index AND {KNOWN} ORDER BY date DESC"
    currency = view.value(defined, index=index) or ""  # none if it has never been run
    table = _table(SecurityMaster(view), index, iso(decision.date), rankings, moves, currency)
    which = f" of the review in force from {decision.effective}," if decision.effective else ""
    closes = decision.cutoff or decision.date
    heading = f"{index}: a preview{which} on the closes of {closes}{_under(decision.edition)}."
    table.notes = [f"{heading} Nothing is recorded.", *table.notes, *decision.notes]
    if currency:
        table.warnings += find_index(view, index).warnings
    return table


def _standing(row: "Ranked") -> Standing:
    standing = Standing._make(getattr(row, field) for field in Standing._fields)
    return standing._replace(screens=tuple(row.screens.items()))


def _table(
    security_master: SecurityMaster,
    index: str,
    day: str,
    rankings: Iterable[_Ranking],
    moves: dict[str, str],
    currency: str,
) -> Table:
    table = Table(COLUMNS)
    for ranking in rankings:
        places = {security: place for place, security in enumerate(ranking.reserve, 1)}
        table.rows += [
            (
                row.rank, row.security, security_master.profile(row.security, day).name, row.company,
                row.value, _outcome(row, index, moves), row.before, row.after, places.get(row.security),
                row.rule, row.line, row.distance, row.note, screens_text(row.screens), currency,
            )
            for row in _in_order(ranking.standings)
        ]  # fmt: skip
        table.notes += _thresholds(ranking)
    ranked = set(table.column("security"))
    for security, change in moves.items():
        if security not in ranked:
            who = security_master.profile(security, day)
            cells = {
                "name": who.name,
                "company": who.company,
                "after" if change == "add" else "before": index,
            }
            table.rows.append(
                row_of(COLUMNS, security=security, outcome=_VERBS[change], note="not ranked", **cells)
            )
    return table


def _thresholds(ranking: _Ranking) -> list[str]:
    limits = [
        f"{name.replace('_', ' ')} {figure(round(value) if value >= _WHOLE_FROM else value)}"
        for name, value in ranking.thresholds.items()
    ]
    return [f"Thresholds: {'; '.join(limits)}."] if limits else []


def _in_order(rows: list[Standing]) -> list[Standing]:
    """By rank; but ranks that start again in each group stay with their groups."""
    grouped = len({row.company for row in rows if row.rank == 1}) > 1
    return rows if grouped else sorted(rows, key=lambda row: (row.rank is None, row.rank or 0))


_VERBS = {"add": "joins", "remove": "leaves"}


def _outcome(row: Standing, index: str, moves: dict[str, str]) -> str:
    if row.security in moves:
        return _VERBS[moves[row.security]]
    if row.after == index:
        return "stays" if row.before == index else "joins"
    if row.before == index:
        return "leaves"
    return "ineligible" if row.rank is None else "outside"


@query
def reviews(view: View, index: str, start: Day | None = None, end: Day | None = None) -> Table:
    """Every decision that ranked for the index or changed its members, oldest first."""
    found, (first, last) = find_index(view, index), date_range(start, end)
    count = (
        "(SELECT count(*) FROM moves m WHERE m.decision = d.decision AND index_id = :index AND change = '{}')"
    )
    rows = view.rows(
        f"SELECT date, cutoff, effective, kind, key,"
        f" {count.format('add')} AS added, {count.format('remove')} AS removed,"
        " EXISTS (SELECT 1 FROM rankings r, json_each(indices)"
        f" WHERE r.decision = d.decision AND value = :index) AS ranked,"
        f" edition, entry FROM decisions d WHERE series = :series AND {KNOWN}"
        " AND date BETWEEN :first AND :last AND (added OR removed OR ranked) ORDER BY date, decision",
        first=first,
        last=last,
        index=index,
        series=found.series,
    )
    columns = (
        *(Column(name, dt.date) for name in ("date", "cutoff", "effective")),
        *(
            Column("kind"),
            Column("decision"),
            Column("added", int),
            Column("removed", int),
            Column("ranked", bool),
        ),
        *(Column("edition"), Column("entry", int)),
    )
    return Table(
        columns,
        (
            (as_date(r[0]), optional_date(r[1]), optional_date(r[2]), *r[3:7], bool(r[7]), *r[8:])
            for r in rows
        ),
        found.warnings,
    )
