"""A progress bar on standard error, for work that turns out to be long."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from indexledger.commands.output.text import harmless
from indexledger.domain.application.results import Progress, no_progress

if TYPE_CHECKING:
    import rich.progress

PATIENCE_SECONDS = 0.5


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Shows nothing unless standard error is a terminal, and leaves nothing behind."""
    if not sys.stderr.isatty():
        yield no_progress
        return
    bar = _Bar()
    try:
        yield bar.update
    finally:
        bar.stop()


class _Bar:
    def __init__(self) -> None:
        self._due = time.monotonic() + PATIENCE_SECONDS
        self._display: rich.progress.Progress | None = None

    def update(self, task: str, done: int, total: int) -> None:
        if time.monotonic() < self._due:
            return
        display = self._display = self._display or _new_display()
        display.update(display.task_ids[0], description=harmless(task), completed=done, total=total or None)
        display.start()

    def stop(self) -> None:
        if self._display:
            self._display.stop()


def _new_display() -> "rich.progress.Progress":
    from rich import progress
    from rich.console import Console

    display = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    display.add_task("")
    return display
