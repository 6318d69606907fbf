"""The `Ledger` class: opening, publishing, and looking after a ledger."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, BinaryIO, Literal, Self, TextIO

from indexledger.commands.api.arguments import (
    Day,
    PathLike,
    author_of,
    day_of,
    location_of,
    several,
    storable,
)
from indexledger.commands.api.documents import Documents
from indexledger.commands.api.keys import signer_of
from indexledger.commands.api.parts import Parts
from indexledger.commands.api.queries import Queries
from indexledger.commands.api.recording import Recording
from indexledger.domain.model.errors import refusal

if TYPE_CHECKING:
    from indexledger.commands.api.results import Copy, Verification
    from indexledger.commands.handlers.results import RecalcResult, RunResult
    from indexledger.projections.table import Table
    from indexledger.store.chain import ChainCheck

_MODES = ("preview", "restate", "keep")


class Ledger(Recording, Queries, Documents):
    """A ledger in a file or on PostgreSQL. Get one from `create` or `open`, and use it from one thread.

    A method that refuses raises `LedgerError` and records nothing. Dates are `date` or ISO text.
    """

    def __init__(self, parts: Parts) -> None:
        if not isinstance(parts, Parts):
            raise TypeError("use Ledger.open(location) or Ledger.create(location)")
        self._parts = parts

    @classmethod
    def create(
        cls,
        location: PathLike | None = None,
        *,
        author: str | None = None,
        progress: Callable[[str, int, int], None] | None = None,
        signing_key: PathLike | None = None,
        signers: PathLike | None = None,
    ) -> Self:
        """Makes an empty ledger and opens it. It never replaces anything."""
        from indexledger.store.ledger_store import LedgerStore

        LedgerStore.create(location_of(location), author_of(author), sign=signer_of(signing_key)).close()
        ledger = cls.open(
            location, author=author, progress=progress, signing_key=signing_key, signers=signers
        )
        ledger._parts.recorded(1)
        return ledger

    @classmethod
    def open(
        cls,
        location: PathLike | None = None,
        *,
        author: str | None = None,
        progress: Callable[[str, int, int], None] | None = None,
        signing_key: PathLike | None = None,
        signers: PathLike | None = None,
    ) -> Self:
        """The location defaults to $INDEXLEDGER, else ledger.db; the author to $INDEXLEDGER_AUTHOR, else
        the login name. During long work, `progress` is called with the task, units done, and units in all.
        `signing_key` is an OpenSSH key to sign entries with, and `signers` an allowed_signers file.
        """
        return cls(Parts(location_of(location), author, progress, signing_key, signers))

    @staticmethod
    def import_jsonl(source: PathLike | TextIO | BinaryIO, location: PathLike | None = None) -> Copy:
        """Makes a new ledger from an export, with the same hashes."""
        from indexledger.store.transfer import import_jsonl

        if not isinstance(source, str | os.PathLike):
            return _copy(import_jsonl(source, location_of(location)))
        try:
            with open(source, "rb") as file:
                return _copy(import_jsonl(file, location_of(location), os.fspath(source)))
        except OSError as error:
            cause = f"cannot be read: {error.strerror or error}"
            raise refusal(os.fspath(source), cause, "Check the path and its permissions.") from error

    @property
    def location(self) -> str:
        """As it was given, with any password masked."""
        return self._parts.shown

    def close(self) -> None:
        self._parts.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Ledger {self.location}>"

    def run(
        self,
        indices: str | Iterable[str] = (),
        *,
        through: Day | None = None,
        strict: bool = False,
        reason: str = "",
        scheduler: str | None = None,
    ) -> RunResult:
        """Applies actions, takes decisions and publishes closes, by default for every index.

        An index that cannot be calculated does not raise: it is named in the result's `stopped`.
        With `strict`, so is one that meets a finding of `check`, which is published up to the day before.
        `scheduler` is the address of a Dask scheduler, whose workers then calculate the series.
        """
        from indexledger.commands.handlers.publishing import run

        parts = self._parts
        store = parts.store
        with parts.workers(scheduler) as workers:
            result = run(
                store,
                parts.models.checkpoints,
                workers,
                author=parts.author,
                indices=several(indices),
                through=day_of(through, "through"),
                strict=strict,
                reason=storable(reason, "reason"),
                progress=parts.progress,
            )
        parts.recorded(result.entry)
        return result

    def recalc(
        self,
        indices: str | Iterable[str] = (),
        *,
        mode: Literal["preview", "restate", "keep"] = "preview",
        redecide: bool = False,
        include_kept: bool = False,
        through: Day | None = None,
        with_files: PathLike | Iterable[PathLike] = (),
        reason: str = "",
        scheduler: str | None = None,
        most_differences: int | None = None,
    ) -> RecalcResult:
        """Replays history with today's facts, then only shows the differences, restates, or keeps the old.

        `with_files` are previewed as if they had been loaded as corrections. `most_differences` limits the
        result's `differences`, and so its memory; `counted` still covers them all.
        """
        from indexledger.commands.handlers.recalculation import recalc

        if mode not in _MODES:
            raise refusal("mode", f"{mode!r} is not one of {', '.join(_MODES)}")
        if most_differences is not None and most_differences < 0:
            raise refusal(
                "most_differences", f"{most_differences} is below zero", "Give None to list them all."
            )
        parts, supposing = self._parts, None
        if with_files:
            from indexledger.commands.api.tables import inputs_of

            supposing = self._read(inputs_of(with_files))
        with parts.workers(scheduler) as workers:
            result = recalc(
                parts.store,
                workers,
                author="" if mode == "preview" else parts.author,
                indices=several(indices),
                mode=mode,
                redecide=redecide,
                include_kept=include_kept,
                through=day_of(through, "through"),
                reason=storable(reason, "reason"),
                supposing=supposing,
                most_differences=most_differences,
                progress=parts.progress,
            )
        parts.recorded(result.entry)
        return result

    def live(
        self,
        ticks: PathLike | BinaryIO | Iterable[str] | Iterable[Mapping[str, object]],
        indices: str | Iterable[str] = (),
        *,
        on: Day | None = None,
        zone: str | None = None,
        limit: float | None = None,
        close_at: dt.time | str | None = None,
        finish: bool = False,
        record: bool = False,
        correct: bool = False,
        reason: str = "",
    ) -> Iterator[Table]:
        """Real-time levels: a table for each publication, read from the ticks as it is asked for.

        A table may have no rows and only `warnings`, such as of a skipped tick. `limit` is a percentage.
        """
        from indexledger.commands.api import live
        from indexledger.commands.handlers.live import Live

        parts, local = self._parts, live.zone_of(zone)
        day = Live(
            parts.store,
            several(indices),
            day=day_of(on, "on"),
            limit=live.limit_of(limit),
            close_at=live.time_of(close_at),
            recorder=live.recorder_of(parts, record, correct, storable(reason, "reason")),
            checkpoints=parts.models.checkpoints,
        )
        return live.tables(parts, day, ticks, local, finish)

    def verify(self, *, head: str | None = None, scheduler: str | None = None) -> Verification:
        """Checks the chain, any signers, a replay and the read models. `head` is a hash noted earlier."""
        from indexledger.commands.api.verification import verify

        return verify(self._parts, head, scheduler)

    def rebuild(self) -> int:
        """Throws the read models away and builds them again. Gives the number of the last entry."""
        return self._parts.models.rebuild()

    def backup(self, target: PathLike) -> Copy:
        """Copies the ledger, even while in use, to a new file or PostgreSQL database."""
        from indexledger.store.transfer import backup

        self._parts.progress("Copying", 0, 1)
        return _copy(backup(self._parts.location, location_of(target)))

    def export_jsonl(self, target: PathLike | TextIO) -> Copy:
        """Writes every event as JSON Lines. A named file is written whole or not at all."""
        import io

        from indexledger.commands.output.files import whole_file
        from indexledger.store.transfer import export_jsonl

        if not isinstance(target, str | os.PathLike):
            return _copy(export_jsonl(self._parts.store, target))
        with whole_file(target) as file:
            text = io.TextIOWrapper(file, encoding="ascii", newline="\n")
            chain = export_jsonl(self._parts.store, text)
            text.detach()
        return _copy(chain)


def _copy(chain: ChainCheck) -> Copy:
    from indexledger.commands.api.results import Copy

    return Copy(chain.entries, chain.head)
