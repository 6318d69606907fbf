"""The queries against the engine's own events."""

from itertools import pairwise
from math import fsum

import pytest
from pytest import approx

from indexledger import LedgerError
from tests.support import europe
from tests.support.scenario import closes, definition, listed

SECURITIES = "security,currency,shares,country\nA,GBP,100,GB\nB,EUR,200,FR\nC,GBX,1000,GB"
FX = "date,base,quote,rate\n2025-03-03,EUR,GBP,0.8\n2025-03-05,EUR,GBP,0.85\n2025-03-07,EUR,GBP,0.9"
PRICES = closes(
    "2025-03-03", A=[10, 11, 6, 6.5, 7, 7.5], B=[20, 21, None, 19, 18, 17], C=[280, 285, 290, 300, 250, 240]
)
HEADER = "id,security,type,date,new,old,amount,price,end\n"
SPLIT, DIVIDEND = "S,A,split,2025-03-05,2,1,,,\n", "D,B,dividend,2025-03-04,,,1,,\n"


@pytest.fixture
def market(scenario):
    scenario.load(securities=SECURITIES, prices=PRICES, fx=FX, taxes="country,from,rate\nFR,2020-01-01,0.25")
    return scenario


def assert_adds_up(market):
    """Weights give each level, parts give each move, and each divisor follows from the one before."""
    for variant in ("price", "gross", "net"):
        for (_, before), (day, after) in pairwise(market.levels("X", variant).items()):
            table = market.ledger.explain("X", on=day, variant=variant)
            assert table.warnings == market.ledger.constituents("X", on=day).warnings == []
            assert fsum(table.column("points")) == approx(after - before, abs=1e-9)
    divisors = market.ledger.divisors("X")
    assert divisors.column("before") == [None, *divisors.column("after")[:-1]]
    assert divisors[-1]["after"] == market.ledger.levels("X")[-1]["divisor"]
    assert market.ledger.verify().problems == []


@pytest.mark.parametrize("reinvest", ["open", "close"])
@pytest.mark.parametrize("weighting", ["float_cap", "price", "equal"])
def test_actions_add_up(market, weighting, reinvest):
    more = "R,B,rights,2025-03-05,1,4,,15,\nP,A,special_dividend,2025-03-06,,,1,,\n"
    more += "G,C,delisting,2025-03-07,,,,100,\nE,A,dividend,2025-03-07,,,0.2,,"
    market.load(
        actions=HEADER + SPLIT + DIVIDEND + more,
        members=listed("X", "2025-03-03", "A B C"),
        x=definition("X", weighting=weighting, reinvest=reinvest),
    )
    market.run()
    assert_adds_up(market)


CORRECTIONS = {
    "a missed split": {"actions": HEADER + SPLIT},
    "a dividend": {"actions": HEADER + DIVIDEND.replace(",1,", ",2,")},
    "the last close": {"prices": "date,security,close\n2025-03-06,A,13"},
    "a late close": {"prices": "date,security,close\n2025-03-05,B,22"},
    "a rate": {"fx": "date,base,quote,rate\n2025-03-05,EUR,GBP,0.7"},
    "a member": {"members": "list,security,from\nX,C,2025-03-05"},
}


@pytest.mark.parametrize("mode", ["restate", "keep"])
@pytest.mark.parametrize("correction", CORRECTIONS)
def test_corrections_add_up_and_are_told(market, correction, mode):
    market.load(actions=HEADER + DIVIDEND, members=listed("X", "2025-03-03", "A B"), x=definition("X"))
    entry = market.run("2025-03-06").entry
    before = [market.ledger.why("X", security) for security in "ABC"]
    market.load(correct=True, **CORRECTIONS[correction])
    assert "pending" in market.ledger.levels("X").warnings[0]
    market.ledger.recalc(mode=mode, reason="the committee's view")
    market.run()
    assert_adds_up(market)
    assert [market.ledger.why("X", security, known_at=entry) for security in "ABC"] == before
    if correction != "a rate":
        story = "".join(market.why("X", security) for security in "ABC")
        assert "“vendor notice”" in story
        assert "“the committee's view”" in story


def test_an_index_that_starts_again_after_days_without_members(market):
    members = "list,security,from,to\nX,A,2025-03-03,2025-03-04\nX,B,2025-03-07,"
    market.load(members=members, x=definition("X"))
    market.run()
    assert market.ledger.explain("X", on="2025-03-07").warnings == []
    assert [(str(row["date"]), row["before"]) for row in market.ledger.divisors("X")] == [
        ("2025-03-03", None),
        ("2025-03-07", None),
    ]
    assert "It left on 2025-03-05" in market.why("X", "A")


def test_another_currency_equals_an_index_calculated_in_it(market):
    market.load(
        actions=HEADER + SPLIT,
        members=listed("X", "2025-03-03", "A B C"),
        x=definition("X"),
        y=definition("Y", currency="EUR", members="X"),
    )
    market.run()
    assert market.levels("X", currency="EUR") == approx(market.levels("Y"), rel=1e-12)


def test_a_review_by_rule(market):
    market.load(x=definition("X", "[select]\ntop = 2"))
    market.run()
    # 3,200, 2,800 and 1,000 pounds.
    assert [(r["rank"], r["security"], r["outcome"]) for r in market.ledger.review("X")] == [
        (1, "B", "joins"),
        (2, "C", "joins"),
        (3, "A", "outside"),
    ]
    assert "it ranked 3rd, at GBP 1,000" in market.why("X", "A")


def test_why_not_names_the_filter(market):
    market.load(x=definition("X", '[filter]\ncountries = ["GB"]'), members=listed("X", "2025-03-03", "A B"))
    market.run()
    assert "has a filter (countries GB), and B has country FR" in market.why("X", "B")


def test_the_lines_of_a_dilutive_rights_issue(market):
    rights = "R,A,rights,2025-03-05,20,1,,5,2025-03-06"
    market.load(
        actions=HEADER + rights,
        members=listed("X", "2025-03-03", "A B"),
        x=definition("X"),
    )
    market.run()
    assert_adds_up(market)
    assert "the cash line of A's new shares" in market.why("X", "A.CASH")


def test_a_takeover_is_told_once_and_the_list_is_not_blamed(market):
    takeover = "security,type,date,amount\nA,takeover,2025-03-05,12"
    market.load(actions=takeover, members=listed("X", "2025-03-03", "A B"), x=definition("X"))
    market.run()
    _, left, standing = market.ledger.why("X", "A").column("text")
    assert left.count("12 GBP a share in cash") == 1 and "A:takeover:2025-03-05" in left
    assert "was taken over" in standing and "the list" not in standing


def test_a_series_named_as_an_index_offers_its_headline_indices_first(scenario):
    europe.run(scenario, europe.BASE)
    (series,) = set(scenario.ledger.indices().column("series"))
    with pytest.raises(LedgerError, match="one of them: EURO100, EUROMID, EUROTOP100, EUROMID-EXUK"):
        scenario.ledger.levels(series)
