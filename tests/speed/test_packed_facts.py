"""Lists and definitions wait in packed groups, which give the facts that stand and no others."""

import datetime as dt
from decimal import Decimal
from random import Random

import pytest

from indexledger.domain.model.events import FactsRecorded, FactsRetracted
from indexledger.domain.model.facts import Member
from indexledger.domain.model.packed_facts import PackedFacts
from indexledger.domain.validation import fact_diff
from tests.support.postgres import sql
from tests.support.scenario import closes, definition

# The first two have one id, and are on different lists.
SPELLS = [("L", "M:A"), ("L:M", "A"), ("L", "B"), ("L", "C"), ("N", "A"), ("N", "B")]


def history(rng):
    """Events, and the facts that stand after them by id."""
    events, standing = [], {}
    for _ in range(rng.randint(1, 8)):
        if standing and rng.random() < 0.4:
            gone = rng.sample(sorted(standing), rng.randint(1, len(standing)))
            events.append(FactsRetracted("", dict.fromkeys(gone, 2)))
            standing = {name: fact for name, fact in standing.items() if name not in gone}
            continue
        drawn = (
            Member(*spell, dt.date.min, None, Decimal(len(events) + 1)) for spell in rng.sample(SPELLS, 3)
        )
        facts = {fact.fact_id: fact for fact in drawn}
        superseded = dict.fromkeys(facts.keys() & standing.keys(), 2)
        events.append(FactsRecorded("", list(facts.values()), [0] * len(facts), superseded))
        standing |= facts
    return events, standing


@pytest.mark.parametrize("seed", range(5))
def test_each_group_has_what_stands(seed):
    rng = Random(seed)
    for _ in range(100):
        events, standing = history(rng)
        saved = rng.randint(0, len(events))
        packed = PackedFacts(events[:saved], events[saved:], lambda fact: fact.list)
        assert set(packed) == {fact.list for fact in standing.values()}
        for name, facts in packed.items():
            expected = [fact for fact in standing.values() if fact.list == name]
            assert sorted(facts, key=repr) == sorted(expected, key=repr)


def test_a_long_file_of_members_becomes_several_events_and_loses_no_row(scenario, monkeypatch):
    def members(factor):
        rows = (f"{name},{each},2025-03-03,{factor if each == 'C' else 1}" for each in "ABC" for name in "XY")
        return "\n".join(["list,security,from,factor", *rows])

    monkeypatch.setattr(fact_diff, "_MOST_LIST_ROWS", 4)
    scenario.load(
        securities="security,currency,shares\nA,GBP,100\nB,GBP,100\nC,GBP,100",
        prices=closes("2025-03-03", A=[10, 10], B=[10, 10], C=[10, 13]),
        members=members(1),
        x=definition("X"),
        y=definition("Y"),
    )
    assert sql(scenario.path, "SELECT count(*) FROM ledger_events WHERE originator_id = 'facts/member'") == [
        (2,)
    ]
    assert scenario.load(members=members(2), correct=True).counts["member"].corrected == 2
    scenario.run()
    assert [scenario.levels(index)["2025-03-04"] for index in "XY"] == [1150, 1150]  # 4,600 over 4,000
    scenario.verify()
