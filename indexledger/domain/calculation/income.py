"""Each payment on a tape, per share held, in an index's currency before and after tax."""

from math import isnan, nan
from typing import NamedTuple

import numpy as np

from indexledger.domain.market.tape import Tape
from indexledger.domain.market.updates import above
from indexledger.domain.quotes import Floats
from indexledger.domain.settings import Settings
from indexledger.domain.taxes import TaxTables


class Income(NamedTuple):
    """Parallel to the tape's payments."""

    gross: Floats
    net: Floats
    tax_rates: Floats  # NaN where the country has no rate, and pays none


class Incomes:
    """Works each out once for the indices that share a tape."""

    def __init__(self, tape: Tape, taxes: TaxTables) -> None:
        self._tape = tape
        self._taxes = taxes
        self._known: dict[object, Income] = {}

    def under(self, settings: Settings) -> Income:
        key = (
            settings.currency,
            settings.tax_table,
            tuple(settings.taxes.items()),
            settings.special_tax_from,
        )
        if key not in self._known:
            self._known[key] = self._work_out(settings)
        return self._known[key]

    def _work_out(self, settings: Settings) -> Income:
        tape, payments = self._tape, self._tape.payments
        exchange, table_rates = [], []
        for row, column in zip(payments.rows.tolist(), payments.columns.tolist(), strict=True):
            profile = tape.profile(tape.securities[column], row)
            exchange.append(tape.rates.series(profile.currency, settings.currency).item(max(row - 1, 0)))
            rate = self._taxes.rate(settings, profile.country, tape.days[row])
            table_rates.append(nan if rate is None else rate)
        tax_rates = np.where(np.isnan(payments.tax_rates), table_rates, payments.tax_rates)
        cash = payments.amounts * np.array(exchange)
        tax = cash * np.nan_to_num(tax_rates)
        ordinary = np.isnan(payments.special_shares)
        # A special dividend is in the price level already, gross; a large one gives its tax back.
        taxed, least = ordinary.copy(), settings.special_tax_from
        if least is not None:
            taxed[:] = [isnan(share) or not above(least, share) for share in payments.special_shares.tolist()]
        gross = np.where(ordinary, cash, 0.0)
        return Income(gross, gross - np.where(taxed, tax, 0.0), tax_rates)
