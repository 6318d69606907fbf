import datetime as dt
import hashlib
import json

import pytest

from indexledger.domain.model.errors import LedgerError
from indexledger.domain.model.event_log import Draft, LostRace
from indexledger.domain.model.events import LiveNoted, QuoteYearOpened, Source
from indexledger.store import ledger_store, sqlite_recorder
from indexledger.store.head import peek_head
from indexledger.store.ledger_store import LedgerStore
from tests.store.ledgers import NOON, note, record, year
from tests.support.postgres import drop_guards, sql


def test_a_new_ledger_has_one_entry(store, location):
    (entry,) = store.entries()
    assert (entry.number, entry.command, entry.author, entry.previous) == (1, "init", "operations", "")
    assert peek_head(location) == (1, entry.hash, entry.hash)


def test_an_existing_ledger_is_not_created_again(filled, location):
    with pytest.raises(LedgerError, match="a ledger already exists"):
        LedgerStore.create(location, "audit")
    assert filled.head().number == 4


@pytest.mark.parametrize("reach", [LedgerStore.open, peek_head])
def test_a_missing_ledger_is_refused(location, reach, tmp_path):
    with pytest.raises(LedgerError, match=r"no ledger here.*indexledger init"):
        reach(location)
    assert not list(tmp_path.iterdir())


def test_an_entry_comes_back_as_it_was_saved(store, location):
    sources, touches = (Source("prices.csv", "ab" * 32),), {"market": dt.date(2025, 3, 3)}
    saved = record(store, ("a", note("x")), reason="late\0 'file'", sources=sources, touches=touches)
    with LedgerStore.open(location) as again:
        first, second = again.entries()
    assert second == saved
    assert (second.sources, second.touches, second.events) == (sources, touches, 1)
    assert second.previous == first.hash
    assert peek_head(location) == (2, saved.hash, first.hash)


def test_the_stored_bytes_and_hash_are_as_documented(location):
    with LedgerStore.create(location, "zoë", clock=lambda: NOON) as store:
        hashed = store.head().hash
    state = (
        '{"number":1,"recorded_at":"2025-03-03T12:00:00Z","author":"zoë","command":"init","reason":"",'
        '"summary":"Created the ledger","sources":[],"touches":{},"events":0,"previous":"","hash":""}'
    ).encode()
    assert (
        hashed == hashlib.sha256(b"7:entries,1,17:entry.recorded.v1,%d:%b" % (len(state), state)).hexdigest()
    )
    ((stored,),) = sql(location, "SELECT state FROM ledger_events")
    assert json.loads(stored) == json.loads(state) | {"hash": hashed}


def test_read_picks_stream_types_and_entries(filled):
    assert filled.read("a", 4, LiveNoted) == [
        (2, "a", note("one")),
        (2, "a", note("two")),
        (3, "a", note("four")),
    ]
    assert filled.read("a", 2, QuoteYearOpened) == []
    assert filled.read("b", 10**30, QuoteYearOpened, LiveNoted) == [
        (2, "b", year(2024)),
        (3, "b", note("three")),
    ]
    assert len(filled.read("a", 4)) == 4
    assert filled.read("A", 4) == filled.read("a\0", 4) == filled.read("\udcff", 4) == []


def test_last_stops_at_the_entry(filled):
    assert filled.last("a", 4) == (3, "a", note("four"))
    assert filled.last("a", 2) == (2, "a", note("two"))
    assert filled.last("a", 1) is filled.last("nothing", 4) is filled.last("a\0", 4) is None


@pytest.mark.parametrize(
    ("after", "through", "numbers"),
    [(0, None, [1, 2, 3, 4]), (1, 3, [2, 3]), (2, 99, [3, 4]), (4, None, []), (3, 2, []), (-1, 1, [1])],
)
def test_entries_in_a_range(filled, after, through, numbers):
    assert [entry.number for entry in filled.entries(after, through)] == numbers


def test_follow_keeps_the_drafted_order_across_pages(store):
    events = [(f"s{number % 7}", year(number)) for number in range(300)]
    record(store, *events)
    record(store)
    record(store, ("late", year(1)))
    (second, its_events), (third, none) = store.follow(1, 3)
    assert (second.number, third.number, list(none)) == (2, 3, [])
    assert list(its_events) == [(2, *event) for event in events]


def test_time_is_utc_and_never_goes_back(location):
    paris = dt.timezone(dt.timedelta(hours=1))
    times = iter([NOON, NOON - dt.timedelta(days=1), dt.datetime(2025, 3, 3, 14, tzinfo=paris)])
    with LedgerStore.create(location, "operations", clock=lambda: next(times)) as store:
        record(store)
        record(store)
        hours = [entry.recorded_at.isoformat() for entry in store.entries()]
    assert hours == [f"2025-03-03T{hour}:00:00+00:00" for hour in (12, 12, 13)]


def test_a_stale_writer_loses_and_saves_nothing(store):
    stale = store.head()
    record(store, ("a", note("won")))
    with pytest.raises(LostRace, match="entry 2"):
        store.append(Draft("load", "audit", events=[("z", note("lost"))]), stale)
    assert (store.head().number, store.read("z", 9)) == (2, [])


def test_a_rival_at_the_last_moment_wins_even_with_an_identical_entry(location):
    def clock_that_lets_a_rival_in():
        record(rival, ("a", note("same")))
        return NOON

    with (
        LedgerStore.create(location, "operations", clock=lambda: NOON) as rival,
        LedgerStore.open(location, clock=clock_that_lets_a_rival_in) as store,
    ):
        with pytest.raises(LostRace):
            record(store, ("a", note("same")))
        assert len(store.read("a", 9)) == 1


def test_an_entry_of_another_ledger_cannot_be_followed(store, path):
    with LedgerStore.open(path) as other, pytest.raises(LostRace):
        other.append(Draft("load", "audit"), store.head())


@pytest.fixture
def path(tmp_path):
    LedgerStore.create(tmp_path / "other.db", "audit").close()
    return tmp_path / "other.db"


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (("entries", year(1)), "cannot name a stream"),
        (("a\0b", year(1)), "cannot name a stream"),
        (("x" * 3000, year(1)), "cannot name a stream"),
        (("a", note("\udcff")), "not valid Unicode"),
        (("a", year(float("nan"))), "cannot be stored"),
    ],
)
def test_what_could_not_be_read_back_is_not_saved(store, event, cause):
    with pytest.raises(LedgerError, match=cause):
        record(store, ("fine", year(2)), event)
    assert len(list(store.rows())) == 1


@pytest.mark.parametrize("statement", ["UPDATE ledger_events SET topic = 'x'", "DELETE FROM ledger_events"])
def test_the_database_refuses_changes(filled, location, statement):
    with pytest.raises(Exception, match="append-only"):
        sql(location, statement)


def test_read_checks_the_entries_of_the_events_that_it_gives(filled, location):
    drop_guards(location)
    sql(location, "UPDATE ledger_events SET state = ? WHERE topic = 'live.noted.v1' AND entry = 2", b"{")
    assert filled.read("a", 4, QuoteYearOpened) == [(3, "a", year(2025))]
    with pytest.raises(LedgerError, match=r"entry 2 does not match its hash.*indexledger verify"):
        filled.read("a", 4, LiveNoted)


@pytest.mark.parametrize("topic", ["live.noted.v2", "other.thing.v1"])
def test_an_unknown_event_is_an_error_even_when_not_asked_for(filled, location, topic):
    drop_guards(location)
    sql(location, "UPDATE ledger_events SET topic = ? WHERE entry = 2 AND position = 1", topic)
    with pytest.raises(LedgerError, match=f"does not know, '{topic}'. Upgrade"):
        filled.read("a", 4, QuoteYearOpened)


@pytest.mark.parametrize(
    ("removed", "read"),
    [
        ("entry = 2 AND position = 1", lambda store: store.read("a", 4, QuoteYearOpened)),
        ("entry = 2 AND position = 1", lambda store: list(store.scan("a", 4))),
        ("entry = 2 AND position = 3", lambda store: [list(events) for _, events in store.follow(0, 4)]),
        ("entry = 3", lambda store: store.entries()),
        ("entry = 3", lambda store: store.entries(1, 3)),
        ("entry > 0", lambda store: store.head()),
        ("entry = 4 AND position = 0", lambda store: record(store, ("a", year(1)))),
    ],
)
def test_a_hole_is_a_refusal(filled, location, removed, read):
    drop_guards(location)
    sql(location, f"DELETE FROM ledger_events WHERE {removed}")
    with pytest.raises(LedgerError, match=r"damaged.*indexledger verify"):
        read(filled)


@pytest.mark.parametrize("page_bytes", [1, 150, 10**6])
def test_a_scan_gives_a_stream_whole_however_it_is_paged(filled, monkeypatch, page_bytes):
    monkeypatch.setattr(ledger_store, "_LARGE_EVENT_BYTES", page_bytes)
    expected = [(2, note("one")), (2, note("two")), (3, year(2025)), (3, note("four"))]
    assert [(entry, event) for entry, _, event in filled.scan("a", 4)] == expected
    assert [(entry, event) for entry, _, event in filled.scan("a", 2)] == expected[:2]
    assert not list(filled.scan("none", 4))


@pytest.fixture
def digested(store, monkeypatch):
    """An entry large enough to be read by its digests, and longer than a page."""
    monkeypatch.setattr(ledger_store, "_LARGE_EVENT_BYTES", 1)
    return record(store, *(("a", note("odd") if number % 2 else year(number)) for number in range(300)))


def test_a_digested_entry_gives_the_events_and_digests_that_hashing_it_gives(store, digested, location):
    noted = []
    with LedgerStore.open(location) as other:
        for reader in (store, other):
            found = reader.events_of(digested, QuoteYearOpened, note=noted.append)
            assert [stored.event.year for stored in found] == list(range(0, 300, 2))
    assert noted[0] == noted[1]


@pytest.mark.parametrize(
    "change",
    [
        "DELETE FROM ledger_events WHERE entry = 2 AND position = 300",
        "UPDATE ledger_events SET topic = 'live.noted.v1' WHERE entry = 2 AND position = 201",
        "UPDATE ledger_events SET state = (SELECT state FROM ledger_events WHERE entry = 2 AND position = 1)"
        " WHERE entry = 2 AND position = 201",
    ],
)
def test_an_event_of_a_digested_entry_cannot_be_lost_hidden_or_changed(store, digested, location, change):
    drop_guards(location)
    sql(location, change)
    with pytest.raises(LedgerError, match="damaged"):
        list(store.events_of(digested, QuoteYearOpened))


def test_the_environment_cannot_redirect_the_store(location, monkeypatch, tmp_path):
    for prefix in ("", "LEDGER_"):
        monkeypatch.setenv(f"{prefix}PERSISTENCE_MODULE", "eventsourcing.popo")
        monkeypatch.setenv(f"{prefix}SQLITE_DBNAME", str(tmp_path / "stray.db"))
        monkeypatch.setenv(f"{prefix}IS_SNAPSHOTTING_ENABLED", "not a boolean")
    with LedgerStore.create(location, "operations") as store:
        record(store)
    assert sql(location, "SELECT count(*) FROM ledger_events") == [(2,)]


def test_reading_near_the_head_or_the_start_costs_the_same_as_the_ledger_grows(path, monkeypatch):
    steps, connect = [], sqlite_recorder.connect

    def counting(uri):
        connection = connect(uri)
        connection.set_progress_handler(lambda: steps.append(1), 1)
        return connection

    def cost():
        steps.clear()
        number = store.head().number
        store.last("a", number), store.last("a", 2), store.last("none", number), store.read("a", 2)
        store.entries(after=number - 1)
        [list(events) for _, events in store.follow(number - 1, number)]
        record(store, ("a", year(1)))
        return len(steps)

    monkeypatch.setattr(sqlite_recorder, "connect", counting)
    with LedgerStore.open(path) as store:
        for _ in range(3):
            record(store, ("a", year(1)))
        small = cost()
        for _ in range(60):
            record(store, ("a", year(1)))
        assert 0 < cost() <= small
