"""TOML files, each defining an index or a rule book's series."""

import re
import tomllib

from indexledger.commands.readers.report import Report
from indexledger.domain.batch import FactRows
from indexledger.domain.errors import refusal


def read_definition(text: str, report: Report) -> None:
    from indexledger.domain.definitions import define

    try:
        given = tomllib.loads(re.sub(r"\r\n?", "\n", text).rstrip("\x1a"))
    except (ValueError, RecursionError) as error:
        found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error), re.DOTALL)
        cause, line = (found[1], int(found[2])) if found else (str(error), 0)
        remedy = 'Write each setting like currency = "GBP" or base_date = 2025-03-03.'
        raise refusal(report.place(line), f"this is not valid TOML ({cause})", remedy) from None
    definition = define(given, report.source)
    report.batch.rows.append(FactRows(report.source, [definition], [1]))
    report.finish(f"definition of {definition.series}")
