import datetime as dt
import random

import pytest

from indexledger.commands.handlers import loading
from indexledger.commands.handlers.loading import Counts
from indexledger.domain.model import quotes
from indexledger.domain.validation import quote_blocks
from tests.domain.validation.office import Office, closes, march


def test_loading_the_same_closes_again_adds_no_entry(loaded):
    result = loaded.load(prices=closes(ALDER=[10, "11.00", 12]))
    assert (result.entry, result.counts, loaded.head.number) == (None, {"close": Counts(unchanged=3)}, 2)


def test_only_new_cells_are_stored(loaded):
    result = loaded.load(prices=closes(ALDER=[10, 11, 12, 13, 14, 15], BIRCH=[20, 21]))
    block = loaded.book.quote_blocks("close", 2025)[-1].event
    assert (block.days, block.names, quotes.lines_of(block).tolist()) == ([march(10)], ["ALDER"], [[7]])
    assert result.fact_ids == ["close:ALDER:2025-03-10"]
    assert loaded.head.touches == {"market": march(10)}


def test_a_different_close_is_refused_even_if_nothing_is_published(loaded):
    said = loaded.refused(prices="2025-03-10,ALDER,15\n2025-03-04,ALDER,11.5")
    assert said.startswith("prices.csv:3: contradicts close:ALDER:2025-03-04 (entry 2): it is 11.5, not 11.")
    assert "--correct" in said


def test_a_correction_needs_a_reason(loaded):
    assert "needs a reason" in loaded.refused(prices="2025-03-04,ALDER,11.5", correct=True, reason="  ")


def test_a_correction_names_what_it_supersedes_and_marks_the_index(published):
    result = published.correct(prices="2025-03-04,ALDER,11.5")
    assert (result.counts, result.due) == ({"close": Counts(corrected=1)}, {"TREES": march(4)})
    assert published.book.quote_blocks("close", 2025)[-1].event.supersedes == {"close:ALDER:2025-03-04": 2}
    assert published.quotes()["ALDER", march(4)] == 11.5


def test_a_late_close_of_an_outsider_puts_nothing_in_doubt(published):
    assert published.load(prices="2025-03-04,CEDAR,5").due == {}


def test_a_dry_run_says_what_would_happen_and_records_nothing(published):
    result = published.correct(prices="2025-03-04,ALDER,11.5", dry_run=True)
    assert (result.entry, result.due, published.head.number) == (None, {"TREES": march(4)}, 3)
    assert result.summary == "corrected: 1 close (close:ALDER:2025-03-04)"


def test_a_superseded_close_comes_back_only_as_a_correction(loaded):
    loaded.correct(prices="2025-03-04,ALDER,11.5")
    result = loaded.load(prices="2025-03-04,ALDER,11", prices_fix="2025-03-04,ALDER,11.5")
    assert result.entry is None
    assert [(w.place, "superseded in entry 3" in w.cause) for w in result.warnings] == [
        ("prices.csv:2", True)
    ]
    loaded.correct(prices="2025-03-04,ALDER,11")
    assert loaded.quotes()["ALDER", march(4)] == 11


def test_a_retracted_close_stays_out_but_another_may_take_its_place(loaded):
    loaded.retract("close:ALDER:2025-03-04")
    assert "retracted in entry 3" in loaded.load(prices="2025-03-04,ALDER,11").warnings[0].cause
    assert ("ALDER", march(4)) not in loaded.quotes()
    assert loaded.load(prices="2025-03-04,ALDER,11.25").counts == {"close": Counts(new=1)}


def test_repeats_are_harmless_and_contradictions_name_both_rows(loaded):
    said = loaded.refused(prices_a="2025-03-10,ALDER,15", prices_b="2025-03-10,BIRCH,1\n2025-03-10,ALDER,16")
    assert said.startswith("prices_b.csv:3: contradicts prices_a.csv:2 on close:ALDER:2025-03-10")
    result = loaded.load(prices_a="2025-03-10,ALDER,15", prices_b="2025-03-10,ALDER,15")
    assert result.counts == {"close": Counts(new=1, unchanged=1)}


def test_a_volume_of_zero_is_a_value_that_can_be_contradicted(loaded):
    loaded.load(prices="date,security,close,volume\n2025-03-03,ALDER,10,0")
    assert loaded.quotes("volume") == {("ALDER", march(3)): 0}
    assert "volume:ALDER:2025-03-03" in loaded.refused(
        prices="date,security,close,volume\n2025-03-03,ALDER,10,7"
    )


def test_exchange_rates_follow_the_same_rules(loaded):
    assert loaded.load(fx="2025-03-03,EUR,GBP,0.85").fact_ids == ["fx:EUR/GBP:2025-03-03"]
    assert "it is 0.86, not 0.85" in loaded.refused(fx="2025-03-03,EUR,GBP,0.86")


def test_past_a_limit_bad_rows_are_counted(loaded, monkeypatch):
    monkeypatch.setattr(quote_blocks, "MOST_NAMED", 2)
    lines = loaded.refused(prices=closes(ALDER=[1, 2, 3, 4, 5])).splitlines()
    assert [line.split(": ")[0] for line in lines[:2]] == ["prices.csv:2", "prices.csv:3"]
    assert lines[2:] == ["3 more close rows contradict recorded ones"]


@pytest.mark.parametrize("seed", range(6))
def test_any_order_of_rows_and_files_leaves_the_same_closes_with_their_lines(tmp_path, seed):
    chance = random.Random(seed)
    days = [dt.date(2023, 11, 20) + dt.timedelta(9 * count) for count in range(60)]
    given = {(name, day): chance.randint(1, 999) for day in days for name in "ABC" if chance.random() < 0.7}
    cells = list(given)
    if seed:
        chance.shuffle(cells)
    files = {f"prices_{number}": cells[number :: seed % 3 + 1] for number in range(seed % 3 + 1)}
    office = Office(tmp_path)
    office.load(
        securities="C,GBP,1\nA,GBP,1\nB,GBP,1",
        **{
            file: "\n".join(f"{day},{name},{given[name, day]}" for name, day in rows)
            for file, rows in files.items()
        },
    )
    assert office.quotes() == given
    for block in (
        stored.event for year in (2023, 2024, 2025) for stored in office.book.quote_blocks("close", year)
    ):
        assert len({day.month for day in block.days}) == 1
        for day, lines in zip(block.days, quotes.lines_of(block).tolist(), strict=True):
            for name, line in zip(block.names, lines, strict=True):
                assert not line or files[block.source.removesuffix(".csv")][line - 2] == (name, day)


def test_one_more_day_reads_only_that_year_and_no_actions(published, monkeypatch):
    published.load(prices="2024-06-03,CEDAR,5", actions=",ALDER,dividend,2025-04-01,,,1")
    streams = set()

    def noting(read):
        return lambda name, *rest, **more: streams.add(name) or read(name, *rest, **more)

    for way in ("read", "scan"):
        monkeypatch.setattr(published.store, way, noting(getattr(published.store, way)))
    published.load(prices="2025-03-10,ALDER,15")
    assert streams == {
        "facts/security",
        "facts/alias",
        "facts/definition",
        "quotes/years",
        "quotes/close/2025",
    }


def test_a_writer_that_loses_the_race_weighs_its_rows_again(loaded, monkeypatch):
    rival, append = loaded.read(prices="2025-03-10,ALDER,16"), loaded.store.append

    def after_the_rival(draft, head):
        monkeypatch.undo()
        loading.load(loaded.store, rival, author="rival")
        return append(draft, head)

    monkeypatch.setattr(loaded.store, "append", after_the_rival)
    with pytest.raises(loading.LedgerError, match="it is 15, not 16"):
        loaded.load(prices="2025-03-10,ALDER,15")
    assert loaded.head.author == "rival"
