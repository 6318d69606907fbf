"""The six promises, each over drawn markets.

INDEXLEDGER_EXAMPLES=20 tries twenty times as many. A failure prints the seed of its market.
"""

import os
from collections import Counter
from itertools import pairwise
from math import fsum
from random import Random
from typing import get_args

from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from pytest import MonkeyPatch, approx

from indexledger import LedgerError
from indexledger.commands.handlers.checkpoints import Resumer
from indexledger.domain.calculation.weightings import BY_RULE_BOOK, WEIGHTINGS
from indexledger.domain.corporate_actions.registry import ACTION_TYPES
from indexledger.domain.market.agenda import ActionTable
from indexledger.domain.model.settings import TreatmentName
from tests.promises.books import Book, assert_same
from tests.promises.indices import METHODS, SCHEDULES_AND_CAPS, add_elaborate_indices, add_plain_indices
from tests.promises.markets import SHAPES, draw_market
from tests.promises.mistakes import MISTAKES, known_on, with_mistakes
from tests.promises.naive import Calculator

WHO_AND_WHEN = ("entry", "basis")
TOO_FEW = ("is impossible with", "no security passes its rules", "which it is drawn from")
# Terms drawn for London's days may not suit a calendar that parts or joins the mornings otherwise.
OUT_OF_ORDER = ("would take the price", "which has gone", "is a dividend of", "has no close on or before")
# From bits: Hypothesis mixes the source's constants into its integers, so any edit would redraw those.
SEEDS = st.tuples(*[st.booleans()] * 32).map(lambda bits: sum(bit << n for n, bit in enumerate(bits)))


class Discarded(Exception):
    """The drawn facts stop an index for a good reason, such as a cap that cannot be met."""


def holds(promise, examples, covering):
    """Tries a promise, which gives back what it saw, and checks that the draws were worth trying."""
    seen = Counter()

    # A market is drawn from one seed, so that every example is a full one; there is nothing to shrink.
    @settings(
        max_examples=examples * int(os.environ.get("INDEXLEDGER_EXAMPLES", 1)), derandomize=True,
        database=None, deadline=None, phases=[Phase.generate], suppress_health_check=[HealthCheck.too_slow],
        report_multiple_bugs=False,
    )  # fmt: skip
    @given(SEEDS)
    def attempt(seed):
        seen["tried"] += 1
        try:
            seen.update(promise(Random(seed)))
        except Discarded:
            seen["discarded"] += 1

    attempt()
    assert seen["discarded"] <= seen["tried"] / 4
    assert not set(covering) - set(seen)


def publish(book, through, excuses=TOO_FEW + OUT_OF_ORDER):
    if stopped := book.run(through):
        assert all(any(excuse in stop.cause for excuse in excuses) for stop in stopped), stopped
        raise Discarded


def no_action_moves_the_level(rng):
    market = draw_market(rng, still=0.7)
    rng.choice([add_plain_indices, add_elaborate_indices])(rng, market)
    actions = market.facts["actions"]
    priced = {
        a["security"]
        for a in actions
        if a["type"] in ("takeover", "conversion", "delisting") and "price" in a
    }
    priced |= {decision["security"] for decision in market.facts["decisions"] if "price" in decision}
    definitions = market.facts["definitions"]
    if any("suspension_days" in index for index in definitions):
        priced |= {a["security"] for a in actions if a["type"] == "suspension"}
    bid_for = {a["security"] for a in actions if a["type"] in ("takeover", "conversion") and "other" in a}
    with Book() as book:
        publish(book.tell(market.facts), market.days[-1], TOO_FEW)
        for index in book.ledger.indices().column("index"):
            euronext = any(d.get("treatment") and index in (d["id"], "DERIVED") for d in definitions)
            levels = list(book.ledger.levels(index))
            for before, after in pairwise(levels):
                if str(after["date"]) in market.still and after["level"] != approx(
                    before["level"], rel=1e-12
                ):
                    exits = [
                        row for row in book.ledger.explain(index, on=after["date"]) if row["exit_points"]
                    ]
                    borne = fsum(row["exit_points"] for row in exits)
                    assert after["level"] == approx(before["level"] + borne, rel=1e-12), (index, after)
                    leavers = {row["security"].split(".")[0] for row in exits}
                    assert leavers <= priced | (bid_for if euronext else set()), (index, after)
        book.audit(rng)
    return market.seen


def correcting_equals_being_right(rng):
    market = add_elaborate_indices(rng, draw_market(rng, odd_closes=True))
    wrong, right = with_mistakes(rng, market, rng.sample(MISTAKES, rng.choice([1, 3, 14, 27])))
    with Book() as corrected, Book() as clean:
        publish(clean.tell(right), market.days[-1])
        corrected.tell(wrong).run(rng.choice(market.days[8:]))
        corrected.tell(right, correct=True)
        corrected.ledger.recalc(mode="restate", redecide=True, reason="corrected")
        assert not corrected.run(market.days[-1])
        assert_same(corrected.published(without=WHO_AND_WHEN), clean.published(without=WHO_AND_WHEN))
        corrected.audit(rng)
    return market.seen


def _closes(book):
    return {
        (index, variant, str(row["date"])): row["level"]
        for index in book.ledger.indices().column("index")
        for variant in ("price", "gross", "net")
        for row in book.ledger.levels(index, variant=variant)
    }


def settling_leads_to_the_right_levels(rng):
    """Members that follow a list leave nothing to redecide, so keeping and restating must end up right."""
    market = add_plain_indices(rng, draw_market(rng, odd_closes=True))
    mistakes = [(kind, how) for kind, how in MISTAKES if kind not in ("definitions", "closures")]
    wrong, facts = with_mistakes(rng, market, rng.sample(mistakes, rng.choice([2, 6, 12])))
    with Book() as corrected, Book() as clean:
        publish(clean.tell(facts), market.days[-1])
        right = _closes(clean)
        publish(corrected.tell(wrong), rng.choice(market.days[6:-2]))
        published = _closes(corrected)
        corrected.tell(facts, correct=True)
        assert _closes(corrected) == published
        shown = {
            (row.index_id, row.variant, str(row.date)): row.recalculated
            for row in corrected.ledger.recalc().differences
            if row.variant != "less"
        }
        assert published | shown == approx({key: right[key] for key in published}, rel=1e-11)
        mode = rng.choice(["keep", "restate"])
        corrected.ledger.recalc(mode=mode, reason="settled")
        assert not corrected.run(market.days[-1])
        assert _closes(corrected) == (right | published if mode == "keep" else right)
        assert not corrected.ledger.recalc().differences
        corrected.audit(rng)
        corrected.ledger.recalc(mode="restate", include_kept=True, reason="on reflection")
        assert _closes(corrected) == right
    return market.seen | ({mode} if shown else set())


def eventful_life(rng, market, stops):
    """Steps that run through each of `stops`, with errors made, found, and kept or restated in between."""
    for day in stops:
        facts = with_mistakes(rng, market, rng.sample(MISTAKES, rng.choice([0, 1, 4])))[0]
        mode, redecide = rng.choice([("keep", False), ("restate", False), ("restate", True)])
        yield lambda book, facts=facts: book.tell(facts, correct=True)
        yield lambda book, mode=mode, redecide=redecide: _settle(book, mode, redecide, market.seen)
        yield lambda book, day=day: book.run(day)


def _settle(book, mode, redecide, seen):
    try:
        if book.ledger.recalc(mode=mode, redecide=redecide, reason="settled").entry:
            seen.add("redecide" if redecide else mode)
    except LedgerError:
        seen.add("refused")  # the facts stop an index, or a published decision cannot stand


def the_past_never_changes(rng):
    market = add_elaborate_indices(rng, draw_market(rng, odd_closes=True))
    with Book() as book:
        past = {}
        for step in eventful_life(rng, market, sorted(rng.sample(market.days[3:], 4))):
            step(book)
            if (entry := len(book.ledger.log())) not in past:
                past[entry] = book.published()
        for entry, then in past.items():
            assert_same(book.published(known_at=entry), then)
        book.audit(rng)
    return market.seen


def order_and_pace_make_no_difference(rng):
    market = add_elaborate_indices(rng, draw_market(rng, odd_closes=True))
    with Book() as at_once, Book() as shuffled, Book() as daily:
        publish(at_once.tell(market.facts), market.days[-1])
        shuffled.tell(market.facts, shuffle=rng.shuffle)
        for day in [*sorted(rng.sample(market.days[2:], 2)), market.days[-1]]:
            assert not shuffled.run(day)
        for day in market.days[2:]:
            assert not daily.tell(known_on(market.facts, day)).run(day)
        expected = at_once.published(without=WHO_AND_WHEN)
        for book in (shuffled, daily):
            assert_same(book.published(without=WHO_AND_WHEN), expected)
            book.audit(rng)
    return market.seen


def columns_make_no_difference(rng):
    def nothing_is_plain(table, history, others):
        places, paid = plain_dividends(table, history, others)
        seen.update({"plain dividend"} if len(places) else ())
        return places[:0], paid._make(column[:0] for column in paid)

    market = add_elaborate_indices(rng, draw_market(rng, length=30, odd_closes=True))
    plain_dividends, seen = ActionTable._plain_dividends, set(market.seen)
    with Book() as in_columns, Book() as singly, MonkeyPatch.context() as patch:
        publish(in_columns.tell(market.facts), market.days[-1])
        patch.setattr(ActionTable, "_plain_dividends", nothing_is_plain)
        assert not singly.tell(market.facts).run(market.days[-1])
        assert_same(singly.published(), in_columns.published())
    return seen


def caches_make_no_difference(rng):
    market = add_elaborate_indices(rng, draw_market(rng, length=110, odd_closes=True), count=2)
    stops = sorted(rng.sample(market.days[88:-1], 4))
    steps = [*eventful_life(rng, market, stops[:2]), *(lambda b, day=day: b.run(day) for day in stops[2:])]
    with Book() as cached, Book() as forgetful:
        for step in steps:
            step(cached)
            step(forgetful)
            forgetful.forget()
        expected = cached.published()
        assert_same(forgetful.published(), expected)
        cached.audit(rng)
        assert cached.forget()
        assert_same(cached.published(), expected)
    return market.seen


def the_naive_calculator_agrees(rng):
    market = add_plain_indices(rng, draw_market(rng))
    with Book() as book:
        assert not book.tell(market.facts).run(market.days[-1])
        for index in market.facts["definitions"]:
            name, closes = index["id"], Calculator(market.facts, index, market.days).calculate()
            for variant in closes[market.base].levels:
                levels = {str(row["date"]): row["level"] for row in book.ledger.levels(name, variant=variant)}
                assert list(levels) == list(closes)
                for day, close in closes.items():
                    assert levels[day] == approx(float(close.levels[variant]), rel=1e-12), (
                        name,
                        variant,
                        day,
                    )
            for day, close in closes.items():
                weights = Counter()  # with nil-paid and cash lines as part of their security
                for row in book.ledger.constituents(name, on=day):
                    weights[row["security"].split(".")[0]] += row["weight"]
                assert weights == approx({s: float(w) for s, w in close.weights.items()}, abs=1e-12), (
                    name,
                    day,
                )
        book.audit(rng)
    return market.seen


def test_every_action_weighting_and_treatment_can_be_drawn():
    given_from_outside = {BY_RULE_BOOK, "holdings"}  # these have tests of their own, and are not drawn
    assert {shape.split()[0] for shape in SHAPES} == set(ACTION_TYPES)
    assert {method["weighting"] for method in METHODS.values()} == set(WEIGHTINGS) - given_from_outside
    by_weighting = {"float_cap": "capitalisation", "full_cap": "capitalisation"}
    drawn = {m.get("treatment") or by_weighting.get(m["weighting"], m["weighting"]) for m in METHODS.values()}
    assert drawn == set(get_args(TreatmentName)) - given_from_outside


def test_1_no_action_or_review_moves_the_price_level():
    holds(no_action_moves_the_level, 15, [*SHAPES, *METHODS])


def test_2_correcting_and_redeciding_equals_having_been_right():
    holds(correcting_equals_being_right, 15, [*SHAPES, *METHODS, *MISTAKES, *SCHEDULES_AND_CAPS])


def test_2_a_preview_a_restatement_and_the_days_after_keeping_are_right_too():
    holds(settling_leads_to_the_right_levels, 6, ["keep", "restate"])


def test_3_what_was_known_at_an_entry_never_changes():
    holds(the_past_never_changes, 8, ["keep", "restate", "redecide"])


def test_4_order_and_pace_change_no_digit():
    holds(order_and_pace_make_no_difference, 6, SHAPES)


def test_4_dividends_taken_as_columns_change_no_digit():
    holds(columns_make_no_difference, 10, [*SHAPES, "plain dividend"])


def test_5_read_models_and_checkpoints_change_nothing(monkeypatch):
    snapshots, market = [], Resumer.market
    monkeypatch.setattr(Resumer, "market", lambda *args: snapshots.append(market(*args)) or snapshots[-1])
    holds(caches_make_no_difference, 4, SHAPES)
    assert any(snapshots)


def test_6_the_engine_agrees_with_a_naive_calculator():
    covering = [*SHAPES, *METHODS, "open", "close", "decrement", "closed date", "dated currency"]
    holds(the_naive_calculator_agrees, 15, covering)
