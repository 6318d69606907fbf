"""Commands that check the data and publish closes."""

import datetime as dt

import click

from indexledger.commands.options import (
    DATE,
    PARTLY_DONE,
    REFUSED,
    author_option,
    command,
    index_argument,
    opened,
    reason_option,
)
from indexledger.commands.output.messages import report, say, warn
from indexledger.commands.output.text import counted


@command("run", "run TREES --through 2025-03-07")
@index_argument("indices", metavar="[INDEX]...", nargs=-1)
@click.option("--through", type=DATE, help="The last day to publish.")
@reason_option()
@author_option
def run(indices: tuple[str, ...], through: dt.date | None, reason: str) -> int:
    """Apply actions, take decisions and publish closes.

    By default it ends at the last day on which 95% of an index by value has a close. The exit status is 3
    if it published some indices and stopped others, and 1 if it stopped and published nothing.
    """
    with opened() as ledger:
        result = ledger.run(indices, through=through, reason=reason)
    for each in result.published:
        days = f"{counted(each.days, 'day')}, {each.first} to {each.last}" if each.days > 1 else each.last
        say(f"{each.index_id}: published {days}, closing at {each.level:.8f}")
    if result.entry is not None:
        say(f"Recorded entry {result.entry}.")
    elif not result.stopped:
        say("Nothing new to publish.")
    warn(result.warnings)
    report("Stopped", result.stopped)
    if not result.stopped:
        return 0
    return PARTLY_DONE if result.published else REFUSED
