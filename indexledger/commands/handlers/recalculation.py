"""`recalc`: replays history with today's facts, then shows, restates or keeps what differs."""

import datetime as dt
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from indexledger.commands.handlers.attribution import attribute
from indexledger.commands.handlers.gathering import Drafted, FamilyWork, Gathering, drafted
from indexledger.commands.handlers.results import Correction, DifferenceCount, RecalcResult
from indexledger.commands.handlers.retrying import retrying
from indexledger.commands.handlers.settling import Mode, Request, settle
from indexledger.commands.handlers.spool import Spool
from indexledger.commands.handlers.what_if import scratch
from indexledger.domain.model.errors import Problem, refusal
from indexledger.domain.model.event_log import Draft, Store
from indexledger.domain.model.events import Entry
from indexledger.domain.model.progress import Progress, no_progress
from indexledger.workers.spreading import Workers, counting

if TYPE_CHECKING:
    from indexledger.domain.model.batch import Batch


def recalc(
    store: Store,
    workers: Workers,
    *,
    author: str,
    indices: Sequence[str] = (),
    mode: Mode = "preview",
    redecide: bool = False,
    include_kept: bool = False,
    through: dt.date | None = None,
    reason: str = "",
    supposing: "Batch | None" = None,
    most_differences: int | None = None,
    progress: Progress = no_progress,
) -> RecalcResult:
    """Naming an index takes in its whole series and the indices derived from it.

    `supposing` holds facts to preview as if they had been recorded.
    """
    if supposing and mode != "preview":
        raise refusal("", f"--with records nothing, so it cannot go with --{mode}", "Load the files first.")
    if mode != "preview" and not reason.strip():
        raise refusal("", f"--{mode} needs a reason, for the record", "Add --reason TEXT.")
    if redecide and mode != "restate" and not supposing:
        raise refusal("", "--redecide goes with --restate only", "A preview lists what would go otherwise.")
    if through and mode == "keep":
        raise refusal("", "--through withdraws days, so it cannot go with --keep", "Use --restate.")
    request, warnings = Request(mode, redecide, include_kept, through), []
    if supposing:
        from indexledger.commands.handlers.loading import load

        store = scratch(store)
        loaded = load(store, supposing, author=author, reason="not recorded", correct=True, progress=progress)
        warnings = loaded.warnings if loaded.entry else [Problem("--with", "all of it is recorded already")]
        if "definition" in loaded.counts:  # other rules would have taken other decisions, on every day
            request = request._replace(redecide=True, include_kept=True, study=True)

    def attempt(head: Entry) -> RecalcResult:
        work = _Recalculation(store, head.number, request, most_differences)
        families, result = work.select(indices), RecalcResult(warnings=list(warnings))
        items = enumerate(family.id for family in families)
        corrections: dict[Correction, None] = {}
        with closing(Spool()) as spool:
            events = Gathering(spool)
            with workers.map(work, items, len(families)) as recalculated:
                counted = counting(recalculated, len(families), partial(progress, "Recalculating"))
                for family, (found, settlement) in zip(families, counted, strict=True):
                    if found.counted.levels and not result.counted.levels:
                        result.attributions = attribute(family, work.cache.book, request, found)
                    events.add(settlement)
                    corrections |= dict.fromkeys(found.corrections)
                    _take_in(result, found, most_differences)
            result.corrections = list(corrections)
            if events:
                command = (
                    f"recalc --{mode}" + " --redecide" * redecide + f" --through {through}" * bool(through)
                )
                result.entry = store.append(
                    Draft(command, author, reason, _summary(result)), head, events
                ).number
        return result

    return retrying(store, attempt)


@dataclass
class _Recalculation(FamilyWork):
    request: Request
    most_differences: int | None
    first_differing: int | None = (
        None  # the position of the earliest family that this process has seen differ
    )

    def __call__(self, item: tuple[int, str]) -> tuple[RecalcResult, Drafted]:
        position, name = item
        found, events = settle(self.families[name], self.cache, self.request)
        rows = found.differences
        withdrawn = sum(row.recalculated is None for row in rows)
        found.counted = DifferenceCount(len(rows), withdrawn, {row.date for row in rows})
        if self.first_differing is not None and self.first_differing < position:
            found.differences = rows[: self.most_differences]
        elif rows:  # it may be the first of all, which is attributed from every row
            self.first_differing = position
        return found, drafted(self.cache, events)


def _take_in(result: RecalcResult, found: RecalcResult, most_differences: int | None) -> None:
    room = None if most_differences is None else most_differences - len(result.differences)
    result.differences += found.differences[:room]
    result.counted.levels += found.counted.levels
    result.counted.withdrawn += found.counted.withdrawn
    result.counted.days |= found.counted.days
    result.studies += found.studies
    result.impacts += found.impacts
    result.otherwise += found.otherwise
    result.warnings += found.warnings


def _summary(result: RecalcResult) -> str:
    names = [impact.index_id for impact in result.impacts]
    if not names:
        return "decisions only"
    first = min(impact.first for impact in result.impacts)
    return f"{', '.join(names) if len(names) <= 3 else f'{len(names)} indices'} from {first}"
