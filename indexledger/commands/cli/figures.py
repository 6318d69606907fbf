"""Queries for what was published. Each option has the name of the API's argument."""

from typing import Any

import click

from indexledger.commands.api.ledger import Ledger
from indexledger.commands.cli import options, stories
from indexledger.commands.cli.options import command, for_reading, query
from indexledger.projections.table import Table


@command("status", "status TREES")
@options.index_argument("indices", metavar="[INDEX]...", nargs=-1)
@click.option("--all", "everything", is_flag=True, help="List every index, however many.")
@query
def status(ledger: Ledger, /, everything: bool, **arguments: Any) -> Table | tuple[Table, list[str]]:
    """Show what needs attention, and what is published through when."""
    table = ledger.status(**arguments)
    if not (table and for_reading()):
        return table
    table.warnings.clear()  # they repeat the notes
    return table, stories.status_in_brief(table, everything)


@command("indices")
@query
def indices(ledger: Ledger, /, **arguments: Any) -> Table:
    """List the indices, with their settings and variants."""
    table = ledger.indices(**arguments)
    if options.for_reading() and len(table) > 1:
        from indexledger.projections.queries.lookup import main_first

        # `status` has this order too, but would build every deferred audit table to give it.
        places = {index: place for place, index in enumerate(main_first(ledger._parts.view(**arguments)), 1)}
        table.rows.sort(key=lambda row: places.get(row[0], 0))
    return table


@command(
    "levels TREES",
    "levels TREES --variant net --from 2025-03-04 --format csv",
    "levels TREES --known-at 3 --plot",
)
@options.index_argument()
@options.variant_option(
    "price (the default), gross, net, dividend-points, dividend-yield, or one the index defines.",
    default="price",
)
@click.option("--currency", metavar="CODE", help="Convert to this currency.")
@options.period_options
@click.option("--plot", is_flag=True, help="Draw a chart in the terminal.")
@query
def levels(ledger: Ledger, /, plot: bool, **arguments: Any) -> Table | tuple[Table, list[str]]:
    """Show an index's published closes."""
    if plot and not for_reading():
        raise click.UsageError("--plot draws in the terminal, so it takes no --output or other --format.")
    table = ledger.levels(**arguments)
    if not (plot and table):
        return table
    import shutil

    from indexledger.commands.output.plot import line_chart

    chart = line_chart(table.column("date"), table.column("level"), shutil.get_terminal_size().columns)
    return table, [f"{arguments['index']} {arguments['variant']}, last {table[-1]['level']:.8f}", *chart]


@command("constituents TREES", "constituents TREES --on 2025-03-04 --output members.xlsx")
@options.index_argument()
@options.on_option("The day.  [default: the last published]")
@click.option("--opening", is_flag=True, help="As the day opens, after its changes.  [default day: the next]")
@query
def constituents(ledger: Ledger, /, **arguments: Any) -> Table:
    """Show who made up a day's close, with prices and weights."""
    return ledger.constituents(**arguments)


@command("divisors TREES")
@options.index_argument()
@options.security_option()
@options.period_options
@query
def divisors(ledger: Ledger, /, **arguments: Any) -> Table:
    """Show every change of the divisor, and its cause."""
    return ledger.divisors(**arguments)


@command("changes TREES --from 2025-03-04")
@options.index_argument()
@options.security_option()
@options.period_options
@query
def changes(ledger: Ledger, /, **arguments: Any) -> Table:
    """Show every addition and deletion."""
    return ledger.changes(**arguments)


@command("dividends TREES --security BIRCH")
@options.index_argument()
@options.security_option()
@options.period_options
@query
def dividends(ledger: Ledger, /, **arguments: Any) -> Table:
    """Show the dividends an index earned, in cash and in points."""
    return ledger.dividends(**arguments)


@command("prices ALDER", "prices ALDER --from 2025-03-04 --output alder.parquet")
@options.security_argument()
@options.period_options
@query
def prices(ledger: Ledger, /, **arguments: Any) -> Table:
    """Show a security's closes, raw and adjusted for later actions."""
    return ledger.prices(**arguments)


@command("upcoming TREES --days 10")
@options.index_argument()
@options.days_option("Trading days to look ahead.")
@query
def upcoming(ledger: Ledger, /, **arguments: Any) -> Table:
    """Show coming changes, and how they move the divisor."""
    return ledger.upcoming(**arguments)
