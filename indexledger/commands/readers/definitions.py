"""TOML files, each defining an index or a rule book's series."""

import re
import tomllib

from indexledger.commands.readers.report import Report
from indexledger.domain.batch import FactRows
from indexledger.domain.errors import refusal


def _as_typed(text: str) -> str:
    """Without what copying from a page adds: a code fence, and no-break spaces around a setting's name."""
    text = re.sub(r"(?m)^```[a-z]*$", "", re.sub(r"\r\n?", "\n", text))
    return re.sub(r"(?m)^[\w \xa0]*=[ \xa0]*", lambda found: found[0].replace("\xa0", " "), text)


def read_definition(text: str, report: Report) -> None:
    from indexledger.domain.definitions import define

    try:
        given = tomllib.loads(_as_typed(text))
    except (ValueError, RecursionError) as error:
        found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error), re.DOTALL)
        cause, line = (found[1], int(found[2])) if found else (str(error), 0)
        remedy = 'Write each setting like currency = "GBP" or base_date = 2025-03-03.'
        raise refusal(report.place(line), f"this is not valid TOML ({cause})", remedy) from None
    definition = define(given, report.source)
    report.batch.rows.append(FactRows(report.source, [definition], [1]))
    report.finish(f"definition of {definition.series}")
