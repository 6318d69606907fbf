"""Times whole processes."""

import os
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from typing import NamedTuple

Argument = str | os.PathLike[str]


class Cost(NamedTuple):
    seconds: float
    processor_seconds: float
    megabytes: float  # the peak of the process, or of its largest worker

    def then(self, other: "Cost") -> "Cost":
        return Cost(
            self.seconds + other.seconds,
            self.processor_seconds + other.processor_seconds,
            max(self.megabytes, other.megabytes),
        )


def timed(*command: Argument, expect: str = "") -> Cost:
    """Ends the benchmark if the command fails or does not print `expect`.

    A child's peak memory starts at its parent's, so this process must never hold much.
    """
    with tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        said = output.read().decode(errors="replace")
    if process.returncode or expect not in said:
        sys.exit(f"{shlex.join(map(os.fspath, command))} did not do its work:\n{said[-2000:]}")
    unit = 1 if sys.platform == "darwin" else 1024
    return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit / 1e6)


def best_of(rounds: int, *works: Callable[[], Cost]) -> list[Cost]:
    """The quickest run of each. They take turns, so that a busy spell falls on all alike."""
    runs = [[work() for work in works] for _ in range(rounds)]
    return [min(costs) for costs in zip(*runs, strict=True)]
