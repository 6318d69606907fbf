"""Each payment in a market history, per share held, in an index's currency before and after tax."""

from bisect import bisect_left
from functools import cached_property
from math import isnan, nan
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from indexledger.domain.market.history import MarketHistory
from indexledger.domain.market.update_policies import above
from indexledger.domain.model.quotes import Floats
from indexledger.domain.model.settings import Settings
from indexledger.domain.model.taxes import TaxTables


class Income(NamedTuple):
    """Parallel to the market history's payments."""

    gross: Floats
    net: Floats
    tax_rates: Floats  # NaN where the country has no rate, and pays none


class Incomes:
    """Works each out once for the indices that share a market history."""

    def __init__(self, history: MarketHistory, taxes: TaxTables) -> None:
        self._history = history
        self._taxes = taxes
        self._known: dict[object, Income] = {}

    def under(self, settings: Settings) -> Income:
        taxes = tuple(settings.taxes.items())
        key = (settings.currency, settings.tax_table, taxes, settings.special_tax_from)
        if key not in self._known:
            self._known[key] = self._work_out(settings)
        return self._known[key]

    @cached_property
    def _tax_changes(self) -> list[int]:
        return [bisect_left(self._history.days, day) for day in self._taxes.changes]

    @cached_property
    def _by_payer(self) -> dict[tuple[str, str], NDArray[np.intp]]:
        """The places of the payments, by their security's quote currency and country on the day."""
        history, payments = self._history, self._history.payments
        spells = [
            (column * len(history.days) + row, (profile.currency, profile.country))
            for column, row, profile in history.descriptions
        ]
        numbers = {payer: number for number, payer in enumerate({payer: None for _, payer in spells})}
        cells = payments.columns * len(history.days) + payments.rows
        in_force = np.searchsorted([cell for cell, _ in spells], cells, side="right") - 1
        payers = np.array([numbers[payer] for _, payer in spells], dtype=np.intp)[in_force]
        found = {payer: np.flatnonzero(payers == number) for payer, number in numbers.items()}
        return {payer: places for payer, places in found.items() if len(places)}

    def _work_out(self, settings: Settings) -> Income:
        history, payments = self._history, self._history.payments
        exchange, table_rates = np.empty((2, len(payments.rows)))
        for (currency, country), places in self._by_payer.items():
            rows = payments.rows[places]
            exchange[places] = history.rates.series(currency, settings.currency)[np.maximum(rows - 1, 0)]
            # A rate can change only on a day on which some row of a tax table begins.
            versions = np.searchsorted(self._tax_changes, rows, side="right")
            _, firsts, version_of = np.unique(versions, return_index=True, return_inverse=True)
            rates = [self._taxes.rate(settings, country, history.days[row]) for row in rows[firsts].tolist()]
            table_rates[places] = np.array([nan if rate is None else rate for rate in rates])[version_of]
        tax_rates = np.where(np.isnan(payments.tax_rates), table_rates, payments.tax_rates)
        cash = payments.amounts * exchange
        tax = cash * np.nan_to_num(tax_rates)
        ordinary = np.isnan(payments.special_shares)
        # A special dividend is in the price level already, gross; a large one gives its tax back.
        taxed, least = ordinary.copy(), settings.special_tax_from
        if least is not None:
            taxed[:] = [isnan(share) or not above(least, share) for share in payments.special_shares.tolist()]
        gross = np.where(ordinary, cash, 0.0)
        return Income(gross, gross - np.where(taxed, tax, 0.0), tax_rates)
