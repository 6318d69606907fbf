"""The base selection, and each review from its announcement to the day it is in force."""

import datetime as dt
from collections import Counter

from msgspec.structs import replace

from indexledger.domain.calendars import Review
from indexledger.domain.dates import DAY
from indexledger.domain.records import Decision, Move, Ranked, Ranking
from indexledger.domain.rulebooks.ftse_uk import headroom, nationality
from indexledger.domain.rulebooks.ftse_uk.field import Field
from indexledger.domain.rulebooks.ftse_uk.placing import Fixed, Place, Placing
from indexledger.domain.rulebooks.ftse_uk.series import Series, Values, has_value
from indexledger.domain.rules.listed import follow_list
from indexledger.domain.rules.reviews import overrides, warn_if_short
from indexledger.domain.stops import Stop
from indexledger.domain.wording import percent

_LEVEL = "{} fast-entry level"


def choose_base(series: Series) -> None:
    """Tiers with a list take its members; the others are chosen by rank."""
    desk, listed = series.desk, _follow_lists(series)
    before = series.placement()
    held = {line: Place(tier, "list", f"on the list of {tier}") for line, tier in before.items()}
    field = Field(series, series.values(desk.day), before, annual=True, base=True)
    decision = desk.decide(_decision(series, field, Fixed(held, {}, listed), "base", "base"))
    if not series.placement():
        remedy = "Load closes and numbers of shares for that day, or change base_date."
        raise Stop("no security is eligible on the base date", remedy)
    _note_fast_entry_levels(series, decision)
    series.memory.illiquid = decision.lists.get("illiquid", [])
    _warn_if_short(series)


def _follow_lists(series: Series) -> list[str]:
    desk, listed = series.desk, []
    for tier in series.ids.tiers:
        source = series.list_of(tier)
        securities = sorted(source.on(desk.day))
        if twice := next((security for security in securities if series.tier_of(security)), None):
            cause = f"{twice} is on the lists of both {series.tier_of(twice)} and {tier} on the base date"
            raise Stop(cause, "Take it off one with `indexledger load FILE --correct --reason TEXT`.")
        if securities:
            follow_list(desk, tier, source, securities, "list")
            listed.append(tier)
        elif source.name in desk.lists.names:
            desk.warn(
                tier, f"the list {source.name} is empty on the base date, so members are chosen by rank"
            )
    return listed


def announce(series: Series, review: Review) -> None:
    """This morning's leavers were still members at the cut-off, so they count as such."""
    desk, memory, cutoff = series.desk, series.memory, series.cutoff(review)
    memory.announced = review.label
    if not series.has_closes(cutoff):
        cause = f"the review of {review.label} is skipped, as there are no closes for its cut-off, {cutoff}"
        desk.warn(series.settings.id, cause, "Load closes from that day, or start after the review.")
        return
    left = {
        each.move.security: each.move.index for each in desk.departures if each.move.index in series.ids.tiers
    }
    fresh = _ranked(series, review, cutoff, "announcement", f"announcement {review.label}", left)
    decision = desk.decide(fresh)
    for due, change in ((memory.due_in, "add"), (memory.due_out, "remove")):
        for tier in series.ids.counted:
            due[tier] = [
                move.security for move in decision.moves if (move.index, move.change) == (tier, change)
            ]
    if cutoff >= series.settings.base_date:
        _note_fast_entry_levels(series, decision)
        memory.cutoff_level = desk.level(series.ids.ftse350)


def put_in_force(series: Series, review: Review) -> None:
    desk, memory = series.desk, series.memory
    decision = desk.decide(
        _ranked(series, review, series.cutoff(review), "review", f"review {review.label}", {})
    )
    if series.cutoff(review) < series.settings.base_date:
        _note_fast_entry_levels(series, decision)  # its announcement left the base date's in place
    memory.due_in, memory.due_out, memory.successors = {}, {}, {}
    memory.demergers = [each for each in memory.demergers if each.objection]  # it has placed the others
    memory.illiquid, memory.thin, memory.struck = (
        decision.lists.get(name, []) for name in ("illiquid", "thin", "struck")
    )
    headroom.reweigh(series, dict(Counter(decision.lists.get("headroom cuts", []))))
    for security in decision.lists.get("nationality in doubt", []):
        remedy = "If it changes, load a dated row of securities.csv with the new `country`."
        desk.warn(series.settings.id, f"the nationality of {security} is due to be reviewed (5.1.9)", remedy)
    _warn_if_short(series)


def indicate(series: Series) -> Decision:
    """The next review, were today its cut-off."""
    review, day = next_review(series), series.desk.day
    decision, cutoff = _ranked(series, review, day, "announcement", "preview", {}), series.cutoff(review)
    if cutoff >= day:
        return decision
    passed = f"The review of {review.label} is decided on the closes of {cutoff}, not on these."
    return replace(decision, notes=[*decision.notes, f"{passed} `review` shows what was announced."])


def next_review(series: Series) -> Review:
    calendar = series.desk.calendar
    return calendar.next_review(calendar.shift(series.desk.day, 1), series.settings.reviews.months)


def _ranked(
    series: Series, review: Review, cutoff: dt.date, kind: str, occasion: str, left: dict[str, str]
) -> Decision:
    values, unsettled = series.values_for_review(cutoff), series.unsettled()
    before = {line: tier for line, tier in (series.placement() | left).items() if line not in unsettled}
    annual = review.month == series.settings.reviews.annual_month
    days_to_come = len(series.desk.calendar.days(cutoff + DAY, series.cutoff(review)))
    field = Field(series, values, before, annual=annual, days_to_come=days_to_come)
    effective = review.effective if kind == "announcement" else None
    return _decision(series, field, _fixed(series, values, before), kind, occasion, effective)


def _fixed(series: Series, values: Values, before: dict[str, str]) -> Fixed:
    desk = series.desk
    ruled = {tier: overrides(desk, tier, series.settings.reviews.months) for tier in series.ids.tiers}
    held = {}
    for line, tier in before.items():
        if ruled[tier].keep and desk.company(line) in ruled[tier].keep:
            held[line] = Place(tier, "decision", "kept in by decision")
        elif line in desk.orders.get(tier, ()) and (
            line in values.renewed or not has_value(values.later, line)
        ):
            held[line] = Place(tier, "9.4.5", "kept in the place that it took this morning")
    ruled_out = (m for m, _ in desk.departures if m.rule == "decision" and m.index in series.ids.tiers)
    removed = {desk.company(move.security) for move in ruled_out}
    removed -= {desk.company(line) for line in before}
    return Fixed(held, {tier: found.bar | removed for tier, found in ruled.items()})


def _decision(
    series: Series, field: Field, fixed: Fixed, kind: str, occasion: str, effective: dt.date | None = None
) -> Decision:
    placing, ids, terms = Placing(field, fixed), series.ids, series.settings.fast_entry
    rows = placing.rows()
    changed = [row for row in rows if row.before != row.after]
    moves = [Move(row.before, row.security, "remove", *placing.leaving(row)) for row in changed if row.before]
    moves += [Move(row.after, row.security, "add", row.rule, row.note) for row in changed if row.after]
    thresholds = {
        "SmallCap value": placing.smallcap_value,
        "SmallCap entry": placing.entry_value,
        "SmallCap exit": placing.exit_value,
    }
    for tier, rank in zip(ids.counted, (terms.ftse100_rank, terms.ftse250_rank), strict=True):
        thresholds[_LEVEL.format(tier)] = field.ranked[rank - 1].value if rank <= len(field.ranked) else 0.0
    return Decision(
        series.key(occasion), kind, series.desk.day, moves, [Ranking(ids.tiers, rows, thresholds)],
        field.close.day, effective, _lists(series, field, rows), _coverage(series, field, rows),
    )  # fmt: skip


def _lists(series: Series, field: Field, rows: list[Ranked]) -> dict[str, list[str]]:
    """What later reviews need from this one."""
    memory, close = series.memory, field.close
    after = {row.security: row.after for row in rows if row.after}
    valued = [row.security for row in rows if row.value is not None]
    barred = {row.security for row in rows if row.rule == "8.3.8"}.union(
        () if field.annual else memory.illiquid
    )
    lists = {
        "illiquid": barred - after.keys(),
        "thin": {line for line in valued if line in after and field.is_thin(line)},
        "struck": {*memory.struck, *filter(field.is_struck, valued)} - after.keys(),
    }
    if field.annual and not field.base:
        terms, register = series.settings.nationality, close.tape.register
        lists["nationality in doubt"] = {
            line
            for line in field.before
            if nationality.doubt(register, line, close.day, terms, line in field.illiquid)
        }
    cuts = [
        line
        for line in sorted(after.keys() & field.before.keys())
        for _ in range(headroom.cuts_due(series, close, line))
    ]
    found = {name: sorted(lines) for name, lines in lists.items()} | {
        "headroom cuts": [] if field.base else cuts
    }
    return {name: lines for name, lines in found.items() if lines}


def _coverage(series: Series, field: Field, rows: list[Ranked]) -> list[str]:
    valued = [row for row in rows if row.value is not None]
    whole = field.values.total(row.security for row in valued)
    held = field.values.total(row.security for row in valued if row.after in series.ids.allshare_tiers)
    share = percent(round(held / whole, 4)) if whole else "none"
    return [f"The All-Share covers {share} of the full value of the eligible lines (7.6.2)."]


def _note_fast_entry_levels(series: Series, decision: Decision) -> None:
    thresholds = decision.rankings[0].thresholds
    series.memory.fast_entry_levels = {tier: thresholds[_LEVEL.format(tier)] for tier in series.ids.counted}


def _warn_if_short(series: Series) -> None:
    for tier, size in series.sizes.items():
        warn_if_short(series.desk, tier, size)
