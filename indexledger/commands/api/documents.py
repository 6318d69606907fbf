"""What is made for auditors, clients and funds: reports, notices, daily files and reconciliations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Literal

from indexledger.commands.api.arguments import MOST_DAYS_AHEAD, Day, Frame, KnownAt, PathLike, day_of

if TYPE_CHECKING:
    from indexledger.commands.api.parts import Parts
    from indexledger.commands.api.results import DailyFiles
    from indexledger.commands.documents.document import Document
    from indexledger.projections.table import Table


class Documents:
    """None of these records anything."""

    _parts: Parts

    def report(self, index: str, *, output: PathLike | None = None, known_at: KnownAt = None) -> Document:
        """An index's record as one self-contained HTML page, also written to `output` if given."""
        from indexledger.commands.api.findings import findings_table
        from indexledger.commands.documents.report import report
        from indexledger.commands.handlers.checking import check

        store = self._parts.store  # first, so that the read models share what it has read
        view = self._parts.view(known_at)
        self._parts.progress("Writing the report", 0, 1)
        made = report(
            view,
            index,
            lambda last: findings_table(check(store, view.entry, indices=[index], last=last)),
        )
        return _written(made, output)

    def notice(
        self,
        kind: Literal["review", "change", "restatement"],
        index: str | None = None,
        *,
        on: Day | None = None,
        decision: str | None = None,
        entry: int | None = None,
        format: Literal["markdown", "html"] | None = None,
        output: PathLike | None = None,
        known_at: KnownAt = None,
    ) -> Document:
        """A notice of the latest such event, or of the one that `on`, `decision` or `entry` picks.

        The format follows the name of `output`, and is otherwise Markdown.
        """
        from indexledger.commands.documents.notices import format_for, notice
        from indexledger.commands.handlers.attribution import attribute_recorded

        view, day = self._parts.view(known_at), day_of(on, "on")
        format_name = format_for(format, output)

        def coming(index: str, days: int) -> Table:
            from indexledger.commands.api.outlook import upcoming

            return upcoming(self._parts, view, index, min(days, MOST_DAYS_AHEAD))

        attribute = partial(attribute_recorded, self._parts.store)
        made = notice(view, coming, attribute, kind, index, day, decision, entry, format_name)
        return _written(made, output)

    def files(
        self,
        index: str,
        *,
        output: PathLike,
        on: Day | None = None,
        days: int = 20,
        format: Literal["csv", "parquet", "xlsx"] = "csv",
        known_at: KnownAt = None,
    ) -> DailyFiles:
        """Writes a close, the next opening and the actions of the next `days` into a folder, all or none."""
        from indexledger.commands.api.tracking import daily_files

        view = self._parts.view(known_at)
        return daily_files(self._parts, view, index, output, day_of(on, "on"), days, format)

    def reconcile(
        self,
        index: str,
        path: PathLike | Frame,
        *,
        kind: Literal["levels", "constituents"] | None = None,
        tolerance: float = 0,
        variant: str | None = None,
        currency: str | None = None,
        rebase: bool = False,
        start: Day | None = None,
        end: Day | None = None,
        on: Day | None = None,
        opening: bool = False,
        map: Mapping[str, str] | Sequence[str] = (),
        ignore: Sequence[str] = (),
        date_order: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
        where: Mapping[str, str | Sequence[str]] | Sequence[str] = (),
        columns: str | Sequence[str] = (),
        header_line: int | None = None,
        unknown: Literal["skip"] | None = None,
        known_at: KnownAt = None,
    ) -> Table:
        """Differences from a provider's levels or constituents, with likely causes. Empty if they agree.

        `tolerance` is in basis points, on top of the file's rounding.
        """
        from indexledger.commands.api.queries import period
        from indexledger.commands.api.reconciling import Request, reconcile
        from indexledger.commands.readers.options import ReadOptions

        options = ReadOptions(
            map=map, ignore=ignore, date_order=date_order, decimal=decimal, encoding=encoding, sheet=sheet,
            where=where, columns=columns, header_line=header_line,
        )  # fmt: skip
        request = Request(
            kind,
            tolerance,
            variant,
            currency,
            rebase,
            *period(start, end),
            day_of(on, "on"),
            opening,
            unknown,
        )
        return reconcile(self._parts, self._parts.view(known_at), index, path, request, options)


def _written(document: Document, output: PathLike | None) -> Document:
    from indexledger.commands.output.files import whole_file

    if output is not None:
        with whole_file(output) as file:
            file.write(document.text.encode())
    return document
