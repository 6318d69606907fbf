"""Facts that can be recorded, but are probably not what was meant."""

import pytest

from indexledger import LedgerError
from tests.support.scenario import definition

FX = "date,base,quote,rate\n"


def test_a_closure_of_a_calendar_that_nothing_uses_is_warned_of(scenario):
    (warning,) = scenario.load(closures="calendar,date\nXLNO,2025-06-02\nXLNO,2025-06-03").warnings
    assert warning.place.endswith("closures.csv:2")
    assert "XLNO" in warning.cause and "XLON" in warning.remedy


@pytest.mark.parametrize(
    ("calendar", "files"),
    [
        ("XLON", {}),
        ("HOME", {"x": definition("X", calendar="XLON+HOME")}),
        ("XLUX", {"securities": "security,currency,exchange\nA,EUR,XLUX"}),
    ],
)
def test_a_closure_of_a_market_with_a_table_an_index_or_a_security_is_not(scenario, calendar, files):
    assert not scenario.load(closures=f"calendar,date\n{calendar},2025-06-02", **files).warnings


@pytest.mark.parametrize("together", [True, False])
@pytest.mark.parametrize(("back", "warned"), [(1.25, False), (1.26, False), (1.28, True), (0.8, True)])
def test_a_pair_that_is_not_the_inverse_of_its_reverse_is_warned_of(scenario, together, back, warned):
    first, second = "2025-03-03,EUR,GBP,0.8\n", f"2025-03-03,GBP,EUR,{back}\n"
    if not together:
        scenario.load(fx=FX + first)
    warnings = scenario.load(fx=FX + first * together + second).warnings
    assert len(warnings) == warned
    assert all("on 2025-03-03 EUR/GBP is 0.8 but GBP/EUR is" in each.cause for each in warnings)
    assert not scenario.load(fx=FX + "2025-03-04,EUR,GBP,0.81").warnings


@pytest.mark.parametrize("together", [True, False])
@pytest.mark.parametrize("slip", ["trees", "TREES.", "ＴＲＥＥＳ"])  # noqa: RUF001
def test_a_list_spelt_two_ways_is_warned_of(scenario, slip, together):
    header, first = "list,security,from\n", "TREES,A,2025-03-03\n"
    scenario.load(securities="security,currency\nA,GBP\nB,GBP")
    if not together:
        assert not scenario.load(members=header + first).warnings
    (warning,) = scenario.load(members=f"{header}{first * together}{slip},B,2025-03-03").warnings
    assert warning.place.endswith(f"members.csv:{2 + together}")
    assert f"'{slip}' is not the list 'TREES'" in warning.cause
    assert not scenario.load(members=f"{header}TREES2,B,2025-03-03").warnings


def test_of_two_spellings_as_common_the_first_recorded_stays_the_right_one(scenario):
    header = "list,security,from\n"
    scenario.load(securities="security,currency\nA,GBP\nB,GBP", members=f"{header}wood,A,2025-03-03")
    scenario.load(members=f"{header}WOOD,A,2025-03-03")
    (warning,) = scenario.load(members=f"{header}WOOD,B,2025-03-03").warnings
    assert "'WOOD' is not the list 'wood'" in warning.cause


def test_an_unknown_name_that_ends_in_a_full_stop_is_shown_with_it(scenario):
    with pytest.raises(LedgerError, match=r"unknown security 'BP\.'"):
        scenario.load(securities="security,currency\nBT,GBP", prices="date,security,close\n2025-03-03,BP.,5")
