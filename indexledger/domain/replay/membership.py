"""Keeps a family's members through a replay: the `Membership` that its rule books are given."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping, Sequence

import msgspec

from indexledger.domain.calculation.holdings import Order, Weights
from indexledger.domain.calculation.treatments import Treatment
from indexledger.domain.corporate_actions.registry import ACTION_TYPES, EXITS, describe
from indexledger.domain.market.history import MarketHistory
from indexledger.domain.market.state import Effect
from indexledger.domain.market.view import Close, MarketView
from indexledger.domain.methodology.membership import Child, Departure, F
from indexledger.domain.methodology.quotas import Quota
from indexledger.domain.model.errors import Problem
from indexledger.domain.model.factbook import FactBook
from indexledger.domain.model.facts import Ruling
from indexledger.domain.model.identity import Identity
from indexledger.domain.model.lists import Lists
from indexledger.domain.model.records import Decision, Move
from indexledger.domain.model.settings import IndexSpec
from indexledger.domain.model.stops import Stop
from indexledger.domain.replay import counts, published_decisions

REDECIDE = "Decide it again: indexledger recalc --restate --redecide --reason TEXT"


class MembershipState(msgspec.Struct):
    members: dict[str, dict[str, float]] = {}  # index -> security -> factor
    floats: dict[str, float] = {}  # investability weights that the rules have overridden
    children: dict[str, Child] = {}  # those yet to have a close of their own
    decided: dict[str, dt.date] = {}  # the key of every decision so far, and its day


class CountsWouldBreak(Stop):
    """A published decision cannot stand under the corrected facts."""


class FamilyMembership:
    def __init__(
        self,
        history: MarketHistory,
        book: FactBook,
        lists: Lists,
        currency: str,
        state: MembershipState,
        published_decisions: Mapping[str, Decision],
    ) -> None:
        self.history = history
        self.calendar = history.calendar
        self._book = book
        self.lists = lists.through(history.conversions)
        self.state = state
        self.children = state.children
        self.specs: dict[str, IndexSpec] = {}
        self.treatments: dict[str, Treatment] = {}
        self.edition = ""
        self.decisions: list[Decision] = []
        self.otherwise: dict[str, str] = {}  # decision key -> how it would now go
        self.warnings: list[tuple[dt.date, Problem]] = []
        self.level_on: Callable[[str, int], float | None] = lambda index, row: None
        self._currency = currency
        self._quotas: Callable[[], list[Quota]] = list
        self._divergences: list[counts.Divergence] = []
        self._published_decisions = published_decisions
        self._rulings = sorted(
            book.standing(Ruling).values(), key=lambda ruling: (ruling.date, ruling.fact_id)
        )
        self._rulings_on: dict[tuple[str, str], list[Ruling]] = {}
        for ruling in self._rulings:
            self._rulings_on.setdefault((ruling.index, ruling.verdict), []).append(ruling)
        self.begin(0)

    def begin(self, row: int) -> None:
        self.row = row
        self.market = MarketView(self.history, row)
        self.day, self.previous_day = self.market.day, self.market.previous_day
        self.effects: list[Effect] = self.history.notable.get(row, [])
        self.at_close = False
        self.departures: list[Departure] = []
        self.settled: list[Child] = []
        self.orders: dict[str, dict[str, Order]] = {}
        self.weights: dict[str, Weights] = {}
        self.float_changes: list[Effect] = []
        self._overnight: dict[tuple[str, str], float | None] = {}
        self._now: dict[dt.date, Close] = {}

    # Reading

    def members(self, index: str) -> Mapping[str, float]:
        return self.state.members.get(index, {})

    def level(self, index: str) -> float | None:
        return self.level_on(index, self.row)

    def company(self, security: str) -> str:
        return self.history.profile(security, self.row).company

    def companies(self, index: str) -> set[str]:
        return {self.company(security) for security in self.members(index)}

    def orders_for(self, index: str) -> Mapping[str, Order]:
        return self.orders.get(index, {})

    @property
    def has_moved(self) -> bool:
        return bool(self.orders)

    def is_reweighted(self, index: str) -> bool:
        return index in self.weights

    def standing(self, kind: type[F]) -> Iterable[F]:
        return self._book.standing(kind).values()

    def close(self, day: dt.date, *, restated: bool = False, currency: str | None = None) -> Close:
        row = self.history.row_on_or_before(day)
        if row > self.row - (not self.at_close):
            raise ValueError(f"the close of {day} is not known on the morning of {self.day}")
        return Close(
            self.history, row, self.row if restated else row, currency or self._currency, self.state.floats
        )

    @property
    def now(self) -> Close:
        day = self.day if self.at_close else self.previous_day
        if day not in self._now:
            self._now[day] = self.close(day, restated=True)
        return self._now[day]

    def rulings(self, index: str, verdict: str, since: dt.date) -> list[Ruling]:
        found = self._rulings_on.get((index, verdict))
        return [ruling for ruling in found if since <= ruling.date <= self.day] if found else []

    # Acting

    def move(self, move: Move, cause: str = "membership", decision: str = "") -> bool:
        members, key = self.state.members.setdefault(move.index, {}), (move.index, move.security)
        before = members.get(move.security)
        after = move.factor if move.change == "add" else None
        if before == after or (before is None and move.price is None and self.market.is_gone(move.security)):
            return False
        overnight = self._overnight.setdefault(key, before)
        if after is None:
            del members[move.security]
        else:
            members[move.security] = after
        orders = self.orders.setdefault(move.index, {})
        if after == overnight:
            del orders[move.security]
        elif not (overnight is None and before is not None and orders[move.security].move.inherits):
            orders[move.security] = Order(move, "base" if self.at_close else cause, decision)
        else:
            order = orders[move.security]
            orders[move.security] = order._replace(
                move=msgspec.structs.replace(order.move, factor=move.factor)
            )
        return True

    def vacate(self, moves: Iterable[Move]) -> None:
        self.departures += [Departure(move, None) for move in moves]

    def price_exit(self, move: Move, price: float, remark: str) -> None:
        orders = self.orders.get(move.index, {})
        if (order := orders.get(move.security)) and order.move == move:
            priced = msgspec.structs.replace(move, price=price, note=f"{move.note}; {remark}")
            orders[move.security] = order._replace(move=priced)

    def decide(self, identity: Identity, fresh: Decision) -> Decision:
        decided = self.state.decided
        if fresh.kind in published_decisions.PROVISIONAL and decided.get(identity.key, self.day) < self.day:
            identity = identity._replace(causes=(f"again on {self.day}",))  # an amendment moved its cut-off
        if identity.key in decided:
            cause = f"the decision {identity.key!r} was taken already, on {decided[identity.key]}"
            raise Stop(cause, "This is a fault in the rule book's code: please report it.")
        decided[identity.key] = self.day
        decision = fresh = msgspec.structs.replace(fresh, key=identity.key, edition=self.edition)
        if recorded := published_decisions.find(self._published_decisions, identity, fresh):
            decision = self._uphold(recorded, fresh)
        self.decisions.append(decision)
        if decision.kind != "announcement":
            for move in decision.moves:
                self.move(move, "review" if decision.kind == "review" else "membership", decision.key)
        return decision

    def _uphold(self, recorded: Decision, fresh: Decision) -> Decision:
        upheld = published_decisions.uphold(recorded, fresh)
        if not published_decisions.disagreement(upheld, fresh, self.state.members):
            return upheld
        if fresh.kind == "review" and self._faults_after(upheld, fresh):
            whole = published_decisions.completed(upheld, fresh)
            upheld = upheld if self._faults_after(whole, fresh) else whole
        if not (how := published_decisions.disagreement(upheld, fresh, self.state.members)):
            return upheld
        self.otherwise[upheld.key] = f"{upheld.kind.replace('_', ' ')} of {recorded.date}: {how}"
        if fresh.kind != "announcement":
            self._divergences.append(self._divergence(upheld, fresh))
        return published_decisions.despite(upheld, how)

    def give_turn(self, turn: Callable[[], None], quotas: Callable[[], list[Quota]]) -> None:
        """One rule book's morning. Counts are judged at its end: one decision may make up for another."""
        self._quotas, self._divergences = quotas, []
        try:
            turn()
            if self._divergences and (faults := self._faults(self._after(()), self._divergences)):
                kinds = dict.fromkeys(each.upheld.kind.replace("_", " ") for each in self._divergences)
                cause = f"the published {' and '.join(kinds)} cannot stand: {'; '.join(faults)}"
                raise CountsWouldBreak(cause, REDECIDE)
        finally:
            self._quotas = list  # a cycle through the rules would keep the market history alive

    def _divergence(self, upheld: Decision, fresh: Decision) -> counts.Divergence:
        return counts.Divergence(upheld, self._after(upheld.moves), self._after(fresh.moves))

    def _faults_after(self, upheld: Decision, fresh: Decision) -> list[str]:
        divergence = self._divergence(upheld, fresh)
        return self._faults(divergence.kept, [divergence])

    def _faults(self, members: counts.Holdings, divergences: Sequence[counts.Divergence]) -> list[str]:
        faults = counts.in_two_tiers(members, (index for index, spec in self.specs.items() if spec.tier))
        for spec in self.specs.values():
            faults += counts.outside_universe(spec, members, divergences)
        for quota in self._quotas():
            faults += counts.broken_counts(quota, members, divergences, self.company)
        return faults

    def _after(self, moves: Iterable[Move]) -> dict[str, set[str]]:
        members = {index: set(self.members(index)) for index in self.specs}
        for move in moves:
            if move.change == "remove":
                members.get(move.index, set()).discard(move.security)
            elif not self.market.is_gone(move.security):
                members.get(move.index, set()).add(move.security)
        return members

    def set_weights(self, index: str, weights: Weights) -> None:
        self.weights[index] = weights

    def override_float(
        self, security: str, weight: float | None, rule: str, note: str, fact: str = ""
    ) -> None:
        if self.state.floats.get(security) == weight:
            return
        sizes, column = self.history.sizes(self.row), self.history.columns[security]
        if weight is None:
            del self.state.floats[security]
        else:
            self.state.floats[security] = weight
        used = self.state.floats.get(security, sizes.weights.item(column))
        self.float_changes.append(
            Effect("free_float", security, fact, sizes.shares.item(column), used, rule=rule, note=note)
        )

    def warn(self, index: str, cause: str, remedy: str = "") -> None:
        self.warnings.append((self.day, Problem(f"{index} on {self.day}", cause, remedy)))

    # What happens before the rules are asked

    def follow_actions(self, clauses: Mapping[str, Mapping[str, str]]) -> None:
        """Members that have gone leave, and spun-off children join. `clauses` is index -> action -> rule."""
        for child in list(self.children.values()):
            traded = self.market.traded(child.security, self.previous_day)
            if traded or not any(child.security in members for members in self.state.members.values()):
                del self.children[child.security]
                self.settled += [child] if traded else []
        for effect in self.effects:
            if effect.kind in EXITS or (effect.kind == "spin_off" and self._is_new(effect.other)):
                for index in self.specs:
                    if effect.security in self.members(index):
                        kind = effect.action.type if effect.action else effect.kind  # a right is spun off too
                        rule = clauses[index].get(kind) or effect.kind.replace("_", "-")
                        (self._leave if effect.kind in EXITS else self._spin_off)(index, effect, rule)

    def _is_new(self, child: str) -> bool:
        """A child that a tier holds already keeps its place, in the indices drawn from the tiers too."""
        return bool(child) and not any(
            child in self.members(i) for i, spec in self.specs.items() if spec.tier
        )

    def _leave(self, index: str, effect: Effect, rule: str) -> None:
        currency = self.market.profile(effect.security).currency
        terms = describe(effect.action, currency) if effect.action else ""
        what = ACTION_TYPES[effect.kind].gone
        note, factor = f"{what}, {terms}" if terms else what, self.members(index)[effect.security]
        move = Move(
            index, effect.security, "remove", rule, note, effect.fact, factor=factor
        )  # for a successor
        self.move(move, effect.kind)
        self.departures.append(Departure(move, effect))

    def _spin_off(self, index: str, effect: Effect, rule: str) -> None:
        child = effect.other
        if child in self.members(index) or not self.treatments[index].children_join:
            return
        terms = describe(effect.action, "") if effect.action else ""
        note = f"spun off from {effect.security}, {terms}"
        factor = self.members(index)[effect.security]
        self.move(Move(index, child, "add", rule, note, effect.fact, factor=factor, inherits=effect.security))
        self.children[child] = Child(child, effect.security, effect.fact, self.day)

    def follow_rulings(self, indices: Iterable[str]) -> None:
        for ruling in self._rulings:
            if (
                self.previous_day < ruling.date <= self.day
                and ruling.index in indices
                and ruling.verdict != "retain"
            ):
                self._follow_ruling(ruling)

    def _follow_ruling(self, ruling: Ruling) -> None:
        price = None if ruling.price is None else float(ruling.price)
        note = f"by decision: {ruling.reason}"
        move = Move(ruling.index, ruling.security, "remove", "decision", note, ruling.fact_id, price)
        if ruling.verdict == "add":
            for index, spec in self.specs.items():
                promoted = msgspec.structs.replace(move, index=index, price=None)
                if (
                    spec.tier
                    and self.specs[ruling.index].tier
                    and index != ruling.index
                    and self.move(promoted)
                ):
                    self.vacate([promoted])
            move = msgspec.structs.replace(move, change="add")
        if ruling.verdict == "add" and ruling.security in self.members(ruling.index):
            self._warn_of_idle(ruling, "a member already")
        elif not self.move(move):
            self._warn_of_idle(ruling, "not a member" if move.change == "remove" else "gone")
        elif move.change == "remove":
            self.vacate([move])

    def _warn_of_idle(self, ruling: Ruling, state: str) -> None:
        self.warn(ruling.index, f"{ruling.fact_id} makes no move: {ruling.security} is {state}")
