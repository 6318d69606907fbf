"""The use cases that record facts. Each is one entry, whole or not at all."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field

from indexledger.domain.application.results import Progress, no_progress
from indexledger.domain.application.retrying import retrying
from indexledger.domain.batch import Batch, FactRows
from indexledger.domain.errors import LedgerError, Problem, refusal
from indexledger.domain.events import Entry
from indexledger.domain.factbook import FactBook
from indexledger.domain.facts import Acceptance, Fact, Ruling
from indexledger.domain.intake.case import FEW, Case, Counts
from indexledger.domain.intake.coherence import refuse_incoherence
from indexledger.domain.intake.known import KnownSecurities, known_in
from indexledger.domain.intake.quote_blocks import take_quotes
from indexledger.domain.intake.retraction import take_retractions
from indexledger.domain.intake.rows import take_rows
from indexledger.domain.intake.slips import warn_of_slips
from indexledger.domain.store.port import Draft, Store

__all__ = ["Counts", "LoadResult", "accept", "decide", "known_securities", "load", "retract"]


@dataclass
class LoadResult:
    entry: int | None = None  # None for a dry run, or if there was nothing to record
    counts: dict[str, Counts] = field(default_factory=dict)  # by kind of fact or quote
    fact_ids: list[str] = field(default_factory=list)  # what was recorded or retracted; empty if many
    warnings: list[Problem] = field(default_factory=list)
    readings: list[tuple[str, str]] = field(default_factory=list)  # (source, how it was read)
    due: dict[str, dt.date] = field(default_factory=dict)  # index -> the first published day now in doubt
    summary: str = ""  # as the log shows it; empty if there is nothing to record


def load(
    store: Store,
    batch: Batch,
    *,
    author: str,
    reason: str = "",
    correct: bool = False,
    replaces: Sequence[str] = (),
    dry_run: bool = False,
    command: str = "load",
    progress: Progress = no_progress,
) -> LoadResult:
    """Records what the batch adds, or raises `LedgerError` with every problem in it."""

    def attempt(head: Entry) -> LoadResult:
        case = Case(FactBook(store, head.number), reason.strip(), correct, replaces)
        case.problems += batch.problems
        case.warnings += batch.warnings
        if correct and not case.reason:
            case.refuse("", "a correction needs a reason", "Say why with --reason TEXT.")
        take_quotes(case, take_rows(case, batch), batch.quotes, progress)
        result = _conclude(
            case, head, Draft(command, author, case.reason, sources=tuple(batch.sources)), dry_run
        )
        result.readings = list(batch.readings)
        return result

    return retrying(store, attempt)


def retract(store: Store, fact_ids: Sequence[str], *, author: str, reason: str) -> LoadResult:
    """Withdraws facts or quotes. They stay on the record."""
    _require_reason(reason, "a retraction")

    def attempt(head: Entry) -> LoadResult:
        case = Case(FactBook(store, head.number), reason.strip())
        take_retractions(case, _listed(fact_ids))
        return _conclude(case, head, Draft("retract", author, case.reason))

    return retrying(store, attempt)


def decide(store: Store, ruling: Ruling, *, author: str) -> LoadResult:
    """Records a committee's decision, in place of any other on that index, security and date."""
    _require_reason(ruling.reason, "a decision")
    return _state(store, [ruling], "decide", author, ruling.reason)


def accept(store: Store, finding_ids: Sequence[str], *, author: str, reason: str) -> LoadResult:
    """Lets findings of `check` stand, so that they are not raised again."""
    from indexledger.domain.application.checking import unknown_findings

    _require_reason(reason, "accepting a finding")
    ids = _listed(finding_ids)
    if problems := unknown_findings(FactBook(store, store.head().number), ids):
        raise LedgerError(*problems)
    return _state(store, [Acceptance(each, reason.strip()) for each in ids], "accept", author, reason)


def known_securities(store: Store) -> KnownSecurities:
    """For the readers: `Known(*known_securities(store))`."""
    return known_in(FactBook(store, store.head().number))


def _listed(ids: Sequence[str]) -> list[str]:
    return [ids] if isinstance(ids, str) else list(ids)


def _require_reason(reason: str, what: str) -> None:
    if not reason.strip():
        raise refusal("", f"{what} needs a reason", "Say why with --reason TEXT.")


def _state(store: Store, facts: list[Fact], command: str, author: str, reason: str) -> LoadResult:
    batch = Batch(rows=[FactRows("", facts, [0] * len(facts))])
    return load(store, batch, author=author, reason=reason, correct=True, command=command)


def _conclude(case: Case, head: Entry, draft: Draft, dry_run: bool = False) -> LoadResult:
    refuse_incoherence(case)
    if case.problems:
        raise LedgerError(*_in_file_order(case.problems))
    warn_of_slips(case)
    counts = {kind: each for kind, each in case.counts.items() if each != Counts()}
    fact_ids = case.fact_ids if len(case.fact_ids) <= FEW else []
    result = LoadResult(None, counts, fact_ids, _in_file_order(case.warnings))
    if case.events:
        draft.events, draft.touches = case.events, case.touches
        result.summary = draft.summary = _summarise(counts, fact_ids)
        if not case.is_unpublished(min(case.touches.values(), default=dt.date.max)):
            from indexledger.domain.application.pending import mark_pending  # brings in the engine

            result.due = mark_pending(case.book.store, head, draft)
        if not dry_run:
            result.entry = case.book.store.append(draft, head).number
    return result


def _in_file_order(problems: list[Problem]) -> list[Problem]:
    def position(problem: Problem) -> tuple[bool, str, int]:
        found = re.fullmatch(r"(.*):(\d{1,18})", problem.place)
        return (False, found[1], int(found[2])) if found else (not problem.place, problem.place, 0)

    # A bad name in a price file is found among both its closes and its volumes.
    return sorted(dict.fromkeys(problems), key=position)


_NOUNS = {
    "security": "security row", "member": "membership spell", "tax": "tax rate", "fx": "exchange rate",
    "forward": "forward rate", "holder": "holding",
}  # fmt: skip


def _summarise(counts: dict[str, Counts], fact_ids: list[str]) -> str:
    phrases = []
    for fate in ("new", "corrected", "retracted"):
        numbers = {_NOUNS.get(kind, kind): asdict(each)[fate] for kind, each in counts.items()}
        items = [
            f"{number:,} {noun}{'s' if number > 1 else ''}" for noun, number in numbers.items() if number
        ]
        if items:
            phrases.append(f"{fate}: {', '.join(items)}")
    return "; ".join(phrases) + (f" ({', '.join(fact_ids)})" if 0 < len(fact_ids) <= 3 else "")
