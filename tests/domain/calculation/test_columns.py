"""Dividends and reported figures are taken in bulk, yet each meets the rules as if it came alone."""

import pytest
from pytest import approx

from indexledger.domain.corporate_actions.registry import ACTION_TYPES, REPORTS
from tests.support.scenario import closes, definition, listed

TWO = "security,currency,shares\nA,GBP,100\nB,GBP,100"


def load(scenario, actions, a=(10, 10, 10), securities=TWO, **more):
    """The index starts at 1000 with a divisor of 2, so A's dividend of 1 is 50 points."""
    scenario.load(
        securities=securities,
        prices=closes("2025-03-03", A=list(a), B=[10] * len(a)),
        actions=actions,
        members=listed("X", "2025-03-03", "A B"),
        x=definition("X"),
        **more,
    )


def paid(scenario):
    return [
        (str(row["date"]), row["security"], row["gross_points"]) for row in scenario.ledger.dividends("X")
    ]


@pytest.mark.parametrize(
    ("terms", "points"), [("1,", 50), ("1,GBP", 50), ("50,GBX", 25), ("2.5,USD", 100)], ids=str
)
def test_a_dividend_is_turned_into_the_quote_currency(scenario, terms, points):
    fx = "date,base,quote,rate\n2025-03-03,GBP,USD,1.25"
    load(scenario, f"security,type,date,amount,currency\nA,dividend,2025-03-04,{terms}", fx=fx)
    scenario.run()
    assert paid(scenario) == [("2025-03-04", "A", approx(points))]


def test_a_dividend_beside_a_split_is_paid_on_the_old_shares_and_keeps_its_place(scenario):
    rows = "B,dividend,2025-03-04,2,,\nA,dividend,2025-03-04,1,,\nA,split,2025-03-04,,2,1"
    load(scenario, f"security,type,date,amount,new,old\n{rows}", a=(10, 5, 5))
    scenario.run()
    assert paid(scenario) == [("2025-03-04", "A", approx(50)), ("2025-03-04", "B", approx(100))]


def test_a_dividend_is_in_the_currency_that_its_security_takes_that_morning(scenario):
    securities = "security,date,currency,shares\nA,,GBP,100\nB,,GBP,100\nA,2025-03-04,GBX,"
    rows = "security,type,date,amount,currency\nA,dividend,2025-03-04,1,GBP"
    load(scenario, rows, a=(10, 1000, 1000), securities=securities)
    scenario.run()
    assert paid(scenario) == [("2025-03-04", "A", approx(50))]


@pytest.mark.parametrize("a", [(10, 10, 20), (10, None, 20)], ids=["its own close", "a carried one"])
def test_a_dividend_of_the_whole_last_price_stops_the_index(scenario, a):
    load(scenario, "security,type,date,amount\nA,dividend,2025-03-05,10", a=a)
    assert "is a dividend of 10 GBP, but A closed at 10" in scenario.stops()


def test_reports_that_reach_one_morning_apply_by_date_and_then_by_id(scenario):
    securities = "security,date,currency,shares\nA,,GBP,100\nB,,GBP,100\nA,2025-03-10,,400"
    rows = "A,shares,2025-03-10,300,z\nA,free_float,2025-03-08,0.5,\nA,shares,2025-03-09,200,"
    load(scenario, f"security,type,date,value,id\n{rows}", a=[10] * 6, securities=securities)
    scenario.run()
    steps = [(row["fact"], row["after"]) for row in scenario.ledger.divisors("X", start="2025-03-10")]
    facts = ["A:shares:2025-03-09", "security:A:2025-03-10", "z", "A:free_float:2025-03-08"]
    assert steps == list(zip(facts, map(approx, [3, 5, 4, 2.5]), strict=True))


def test_reports_come_after_every_other_type_as_the_agenda_takes_for_granted():
    by_order = sorted(ACTION_TYPES.values(), key=lambda kind: kind.order)
    assert {kind.name for kind in by_order[-len(REPORTS) :]} == REPORTS
    assert len({kind.order for kind in by_order[-len(REPORTS) - 1 :]}) == len(REPORTS) + 1
