"""Keeps the FTSE 100 and 250 at their sizes between reviews: replacements up, demotions down."""

from collections.abc import Collection, Sequence

from indexledger.domain.market.state import Effect
from indexledger.domain.market.update_policies import above
from indexledger.domain.methodology.committee import added_by_decision, retained
from indexledger.domain.methodology.membership import Departure
from indexledger.domain.methodology.ranking import Company, at_close_of
from indexledger.domain.methodology.reviews import warn_if_short
from indexledger.domain.methodology.screens import Screened, screen
from indexledger.domain.model.command_line import command
from indexledger.domain.model.identity import Identity, Question
from indexledger.domain.model.records import Decision, Move, Ranked, Ranking
from indexledger.domain.model.wording import money, percent
from indexledger.domain.rulebooks.ftse_uk.eligibility import Eligibility, first_failure, rank_members
from indexledger.domain.rulebooks.ftse_uk.series import Series, Values

_RUNNERS_UP = 5  # companies recorded beside the one chosen
_REPLACED_UNDER = {"9.6.1": "9.6.2"}  # the clause to cite, by the one that the leaver went under


def admit_acquirers(series: Series) -> None:
    """An eligible outsider that pays in shares takes its target's place (9.4.5)."""
    membership = series.membership
    for move, bid in list(membership.departures):
        if not (bid and bid.other and _is_successor(series, move, bid)):
            continue
        close = membership.close(membership.previous_day, restated=True)
        results, failed, reason = first_failure(bid.other, Eligibility(series, close, ()).of_security())
        valued = membership.market.opening_price(bid.other) * close.shares(bid.other) > 0
        if not failed and (not valued or close.suspension(bid.other) or bid.other in series.memory.illiquid):
            reason = "it has no usable price and shares, or is barred for its liquidity"
        note = f"it acquired {move.security}, " + (
            f"but is not eligible, as {reason}" if reason else "and takes its place"
        )
        after = "" if reason else move.index
        row = Ranked(bid.other, membership.company(bid.other), None, None, "", after, "9.4.5", note, results)
        moves = [Move(after, bid.other, "add", "9.4.5", note, bid.fact)] if after else []
        identity = Identity(
            series.id, Question.SUCCESSOR, day=membership.day, security=move.security, causes=(bid.other,)
        )
        membership.decide(
            identity,
            Decision("replacement", membership.day, moves, [Ranking((move.index,), [row])], close.day),
        )
        if series.tier_of(bid.other):
            series.memory.successors[bid.other] = membership.day


def _is_successor(series: Series, exit_move: Move, bid: Effect) -> bool:
    """Below the FTSE 250 there are no places to fill, so only a company's own new line follows it."""
    membership, company, tier = series.membership, series.membership.company(bid.other), exit_move.index
    if tier in series.ids.counted:
        has_place = series.has_vacancy(tier)
    else:
        has_place = tier in series.ids.tiers and bid.kind == "conversion"
    if not has_place or membership.market.is_gone(bid.other):
        return False
    return not any(company in membership.companies(tier) for tier in series.ids.tiers)


def fill(series: Series) -> None:
    """Fills this morning's vacancies from the tiers below, and then those that doing so makes."""
    membership = series.membership
    for tier in series.ids.counted:
        leavers: dict[str, list[Departure]] = {}
        for departure in sorted(membership.departures, key=lambda each: each.move.security):
            if departure.move.index == tier:
                leavers.setdefault(membership.company(departure.move.security), []).append(departure)
        for company, (departure, *_) in leavers.items():
            if (
                series.has_vacancy(tier)
                and company not in membership.companies(tier)
                and not _succeeded(series, departure)
            ):
                leaver = departure.move
                identity = Identity(
                    series.id,
                    Question.TIER_REPLACEMENT,
                    day=membership.day,
                    security=leaver.security,
                    tier=tier,
                )
                decision = membership.decide(identity, _replacement(series, leaver))
                membership.vacate(move for move in decision.moves if move.change == "remove")
                if coming := series.memory.coming:
                    coming.replacements += [move.security for move in decision.moves if move.change == "add"]
        if leavers:
            warn_if_short(membership, tier, series.sizes[tier])


def warn_if_overfilled_by_decision(series: Series) -> None:
    for tier, size in series.sizes.items():
        if added_by_decision(series.membership, tier) and series.excess(tier) > 0:
            count = size + series.excess(tier)
            cause = f"it has {count} companies instead of {size}, after an addition by decision"
            series.membership.warn(tier, cause, "Decide which should leave, or the next review will.")


def warn_of_suspended_joiners(series: Series) -> None:
    membership = series.membership
    for line, suspension in sorted(membership.market.suspended.items()):
        for tier in series.ids.counted:
            order = membership.orders_for(tier).get(line)
            if order and order.move.change == "add" and not order.move.by_decision:
                cause = f"{line} joins at its last price, as it has been suspended since {suspension.date}"
                remove = command("decide", tier, "remove", line, date="DATE", reason="TEXT")
                membership.warn(tier, cause, f"If it has no firm quotation (9.4.2): {remove}")


def warn_of_ineligible_members(series: Series) -> None:
    """Those described anew this morning."""
    membership = series.membership
    for line in membership.market.redescribed:
        if (tier := series.tier_of(line)) and line not in series.unsettled():
            _, failed, reason = _eligibility(series, [line])[line]
            if failed:
                cause = f"{line} is no longer eligible, as {reason} ({failed.rule})"
                remedy = (
                    "It fills no vacancy, and leaves at a review. To remove it sooner, record a decision."
                )
                membership.warn(tier, cause, remedy)


def _eligibility(series: Series, lines: Collection[str]) -> dict[str, Screened]:
    """As they are described this morning."""
    if not lines:
        return {}
    return screen(lines, Eligibility(series, series.membership.now, series.placement()).of_security())


def _succeeded(series: Series, departure: Departure) -> bool:
    move, bid = departure
    order = series.membership.orders_for(move.index).get(bid.other) if bid else None
    if order is None or order.move.fact != move.fact:
        return False
    return series.memory.successors.get(order.move.security) == series.membership.day


def _replacement(series: Series, leaver: Move) -> Decision:
    membership, ids, memory, tier = series.membership, series.ids, series.memory, leaver.index
    values, depth = series.values_for_vacancy(), ids.tiers.index(leaver.index)
    below = {line for lower in ids.allshare_tiers[depth + 1 :] for line in membership.members(lower)}
    additions = [
        line for line in memory.due_in.get(tier, ()) if series.tier_of(line) not in ids.tiers[: depth + 1]
    ]
    at = at_close_of(values.close)
    ranked = (
        _available(series, values, tier, additions) if leaver.security in memory.due_out.get(tier, ()) else []
    )
    if ranked:
        rule, best = "8.3.4", f"the largest of the review's additions {at}, brought forward"
    else:
        scheduled = {
            membership.company(line)
            for upper in ids.tiers[: depth + 1]
            for line in memory.due_in.get(upper, ())
        }
        ranked = _available(
            series, values, tier, [line for line in below if membership.company(line) not in scheduled]
        )
        rule = "8.3.4" if scheduled else _REPLACED_UNDER.get(leaver.rule, "9.4.1")
        best = f"the largest All-Share company below {tier} {at}"
        best += " that was not due to join at the review" if scheduled else ""
    note = f"{best}, to replace {leaver.security}"
    other = f"{ranked[0].name} was larger {at}, and replaced {leaver.security}" if ranked else ""
    moves = transfer(series, ranked[0].lines, tier, rule, note, leaver.fact) if ranked else []
    rows = _rows(series, ranked, tier, rule, note, other)
    return Decision("replacement", membership.day, moves, [Ranking((tier,), rows)], values.close.day)


def _available(series: Series, values: Values, tier: str, lines: Collection[str]) -> list[Company]:
    """Not outsiders that are suspended or have left, the ineligible, or those just moved by decision."""
    membership, market, coming = series.membership, series.membership.market, series.memory.coming
    left = coming.left if coming else {}
    outsiders = (line for line in lines if not series.tier_of(line))
    unfit = {line for line in outsiders if line in market.suspended or line in left or market.departure(line)}
    unfit.update(coming.failing if coming else [])
    unfit.update(line for line, result in _eligibility(series, lines).items() if result.failed)
    ruled = {
        membership.company(each.move.security) for each in membership.departures if each.move.index == tier
    }
    ruled |= membership.companies(tier) | _just_added(series)
    free = (line for line in lines if line not in unfit and not membership.market.is_gone(line))
    return rank_members(series, values, (line for line in free if membership.company(line) not in ruled))


def _just_added(series: Series) -> set[str]:
    added = (line for tier in series.ids.tiers for line in added_by_decision(series.membership, tier))
    return set(map(series.membership.company, added))


def transfer(series: Series, lines: Sequence[str], tier: str, rule: str, note: str, fact: str) -> list[Move]:
    removals = [
        Move(was, line, "remove", rule, f"moved to {tier}: {note}", fact)
        for line in lines
        if (was := series.tier_of(line))
    ]
    return removals + [Move(tier, line, "add", rule, note, fact) for line in lines]


def _rows(
    series: Series, companies: Sequence[Company], tier: str, rule: str, note: str, other: str
) -> list[Ranked]:
    """The first company goes to `tier`; the runners-up stay. Ranks are among the candidates."""
    rows = []
    for company in companies[: 1 + _RUNNERS_UP]:
        for line in company.lines:
            was, first = series.tier_of(line), company is companies[0]
            outcome = (tier, rule, note) if first else (was, rule, other)
            rows.append(company.row(line, was, *outcome))
    return rows


def make_room(
    series: Series, tier: str, values: Values, cause: Move, kind: str, parts: Collection[str] = ()
) -> None:
    """Demotes the smallest company of an overfull tier, and so on down.

    `cause` is the arrival that overfilled it. `parts` are a demerger's, which may fall to the Fledgling.
    """
    membership, ids = series.membership, series.ids
    for depth in range(ids.tiers.index(tier), len(ids.counted)):
        tier, lower = ids.tiers[depth : depth + 2]
        since = membership.calendar.shift(values.close.day, -1)
        kept = {membership.company(line) for line in retained(membership, tier, since)} | _just_added(series)
        ranked = rank_members(
            series,
            values,
            (line for line in membership.members(tier) if membership.company(line) not in kept),
        )
        if series.excess(tier) <= 0 or not ranked:
            return
        smallest, at = ranked[-1], at_close_of(values.close)
        note = f"the smallest company in {tier} {at}, when {cause.note}"
        if lower == ids.smallcap and set(parts) & set(smallest.lines):
            share = series.settings.demergers.smallcap
            least = share * values.total(membership.members(ids.smallcap))
            if above(least, smallest.value):
                lower = ids.fledgling
                note += (
                    f", and under {percent(share)} of the SmallCap ({money(least, values.close.currency)})"
                )
        moves = transfer(series, smallest.lines, lower, cause.rule, note, cause.fact)
        rows = _rows(series, ranked[::-1], lower, cause.rule, note, f"{smallest.name} was smaller {at}")
        identity = Identity(
            series.id,
            Question.DEMOTION,
            day=values.close.day,
            security=cause.security,
            tier=tier,
            causes=(cause.fact,),
        )
        membership.decide(
            identity, Decision(kind, membership.day, moves, [Ranking((tier,), rows)], values.close.day)
        )
