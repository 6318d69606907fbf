"""A report builds the audit rows of its own index, and leaves those of the rest of a large entry."""

import pytest

from indexledger.projections.builders import following
from indexledger.projections.schema import TRAIL_TABLES
from tests.support import london
from tests.support.london import JUNE, JUNE_CUTOFF, MID, TOP, action
from tests.support.postgres import sql


@pytest.fixture
def ledger(scenario, monkeypatch):
    """E and D change places in June. Every entry after the first counts as large."""
    monkeypatch.setattr(following, "_LARGE_ENTRY_BYTES", scenario.ledger._parts.store.size_of(1) + 1)
    paid = [action(name, "dividend", "2025-05-08", amount=10) for name in "AE"]
    prices = {
        "E": {JUNE_CUTOFF: 9500},
        "D": {JUNE_CUTOFF: 2500},
        "B": {"2025-05-12": None, "2025-05-13": 8000},
    }
    london.build(scenario, "2025-06-30", prices, actions=paid, run=False)
    scenario.run("2025-05-20")
    scenario.ledger.status()
    scenario.run(JUNE)
    return scenario.ledger


@pytest.fixture
def select(scenario):
    return lambda query: sql(f"{scenario.path}.views.db", query)


def built_after(select, entry):
    rows = " UNION ".join(f"SELECT index_id FROM {table} WHERE entry > {entry}" for table in TRAIL_TABLES)
    return {index for (index,) in select(rows)}


def restate(ledger):
    ledger.record("shares", "A", date="2025-05-09", value=12_000_000, correct=True, reason="late notice")
    ledger.recalc(mode="restate", reason="late notice")
    ledger.run(through="2025-06-30")


def test_only_its_own_rows_are_built(ledger, select):
    ledger.report(TOP)
    assert select("SELECT entry, audit_entry FROM position") == [(4, 3)]
    assert built_after(select, 3) == {TOP}
    assert ledger.constituents(MID).column("security").count("D") == 1
    assert built_after(select, 3) > {TOP, MID}
    assert not select("SELECT * FROM ahead")


def test_it_reads_as_it_does_from_whole_tables_whatever_was_built_before(ledger, select):
    texts = {(TOP, 4): ledger.report(TOP).text}
    restate(ledger)
    for index, known_at in ((MID, 7), (TOP, 7), ("FTSE350-HY", 4), ("FTSE350", 6)):
        texts[index, known_at] = ledger.report(index, known_at=known_at).text
    assert select("SELECT entry, audit_entry FROM position") == [(7, 3)]
    ledger.rebuild()
    assert texts == {
        (index, known_at): ledger.report(index, known_at=known_at).text for index, known_at in texts
    }


def test_the_tables_end_as_a_fresh_build_leaves_them(ledger, scenario):
    restate(ledger)
    ledger.report(MID)
    scenario.verify()  # it compares every row, in order
