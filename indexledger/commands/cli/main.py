"""The `indexledger` command: which commands there are, and how a process starts and ends."""

import atexit
import contextlib
import gc
import importlib
import io
import os
import sqlite3
import sys
from collections.abc import Sequence
from typing import NoReturn, TextIO

import click

from indexledger.commands.cli.options import REFUSED, ledger_option, signing_key_option
from indexledger.commands.output.messages import report, tell
from indexledger.domain.model.errors import LedgerError, Problem, suggestion

INTERRUPTED, CLOSED_PIPE = 130, 141  # what a shell reports for SIGINT and SIGPIPE

# Heading in --help -> command -> "module:function", relative to here. A module is imported only when used.
COMMANDS: dict[str, dict[str, str]] = {
    "Start": {
        "demo": "..demo.walk:demo",
        "init": ".upkeep:init",
        "rulebook": ".rulebooks:rulebook",
    },
    "Record facts": {
        "load": ".recording:load",
        "record": ".recording:record",
        "retract": ".recording:retract",
        "decide": ".recording:decide",
        "accept": ".recording:accept",
    },
    "Publish": {
        "check": ".publishing:check",
        "run": ".publishing:run",
        "recalc": ".recalculation:recalc",
        "status": ".figures:status",
        "live": ".live:live",
    },
    "Look up figures": {
        "indices": ".figures:indices",
        "levels": ".figures:levels",
        "constituents": ".figures:constituents",
        "divisors": ".figures:divisors",
        "changes": ".figures:changes",
        "dividends": ".figures:dividends",
        "prices": ".figures:prices",
        "upcoming": ".figures:upcoming",
    },
    "Audit": {
        "why": ".audit:why",
        "explain": ".audit:explain",
        "review": ".audit:review",
        "reviews": ".audit:reviews",
        "facts": ".audit:facts",
        "compare": ".audit:compare",
        "live-notes": ".live:live_notes",
        "events": ".audit:events",
        "log": ".audit:log",
        "verify": ".upkeep:verify",
    },
    "Report and reconcile": {
        "report": ".reports:report",
        "notice": ".reports:notice",
        "files": ".reports:files",
        "reconcile": ".reports:reconcile",
    },
    "Look after the ledger": {
        "backup": ".upkeep:backup",
        "export": ".upkeep:export",
        "import": ".upkeep:import_",
        "rebuild": ".upkeep:rebuild",
    },
}
_PLACES = {name: place for group in COMMANDS.values() for name, place in group.items()}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_PLACES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _PLACES:
            return None
        module, function = _PLACES[cmd_name].split(":")
        command: click.Command = getattr(importlib.import_module(module, __package__), function)
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args == ["help"] and not ctx.resilient_parsing:
            click.echo(ctx.get_help())
            ctx.exit()
        if args[0] == "help" and args[1:]:
            args = [*args[1:], "--help"]
        if args[0] not in _PLACES and not ctx.resilient_parsing:
            ctx.fail(f"No such command {args[0]!r}. {suggestion(args[0], _PLACES)}".strip())
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        longest = max(map(len, _PLACES))
        for heading, names in COMMANDS.items():
            commands = [(name, self.get_command(ctx, name)) for name in names]
            with formatter.section(heading):
                formatter.write_dl(
                    [(name.ljust(longest), each.get_short_help_str(100)) for name, each in commands if each]
                )


@click.group(
    "indexledger",
    cls=_LazyGroup,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Each command has examples in its own help, as in: indexledger load --help",
)
@ledger_option
@signing_key_option
@click.version_option(package_name="indexledger", message="%(prog)s %(version)s")
def cli() -> None:
    """Records corporate actions, publishes equity indices, and explains every figure."""


def execute(args: Sequence[str] | None = None) -> int:
    """Runs one command in this process, and gives its exit status."""
    try:
        status = _execute_reporting_errors(args)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        return CLOSED_PIPE
    except KeyboardInterrupt:
        return INTERRUPTED
    except OSError:  # the output is failing, and there may be nowhere left to say so
        with contextlib.suppress(OSError):
            sys.stderr.write("Error: the output could not be written. Is the disk full?\n")
        return REFUSED


def _execute_reporting_errors(args: Sequence[str] | None) -> int:
    stdout = sys.stdout
    try:
        status = cli.main(args, prog_name="indexledger", standalone_mode=False)
        sys.stdout.flush()
        return int(status or 0)
    except click.Abort:
        return INTERRUPTED
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return error.exit_code
    except click.ClickException as error:
        if isinstance(error, click.UsageError) and error.ctx:
            tell(*error.ctx.get_usage().splitlines(), f"Try '{error.ctx.command_path} --help' for help.", "")
        report("Error", [error.format_message().replace("\n\t", " ")])
        return error.exit_code
    except LedgerError as error:
        report("Error", error.problems)
    except BrokenPipeError:
        raise
    except OSError as error:
        report("Error", [Problem(str(error.filename or ""), error.strerror or str(error))])
    except sqlite3.Error as error:
        report("Error", [Problem("", f"a database could not be used: {error}", "Run `indexledger verify`.")])
    except MemoryError:
        report(
            "Error", [Problem("", "there is not enough memory", "Load or run a shorter period at a time.")]
        )
    except SystemExit as leaving:
        if sys.stdout is not stdout:  # click met a closed pipe, and put a muffler on the stream
            return CLOSED_PIPE
        return leaving.code if isinstance(leaving.code, int) else REFUSED
    return REFUSED


def main() -> NoReturn:
    if sys.getfilesystemencoding() == "ascii" and "utf8" not in sys._xoptions:
        # Arguments and file names could hold no other letters, and only a fresh start changes that.
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])
    gc.disable()  # the process is short-lived, and collecting would rescan every loaded fact again and again
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # nothing uses BLAS, whose idle threads spin
    sys.stdin = sys.stdin or io.TextIOWrapper(io.BytesIO())  # None if the caller closed it
    streams = sys.stdout, sys.stderr = _as_utf_8(sys.stdout), _as_utf_8(sys.stderr)
    status = REFUSED

    @atexit.register  # before any library does, so that it runs after their handlers
    def leave() -> None:
        """Python would free every object and module first, which a quick query would notice."""
        for stream in streams:
            _flush_or_discard(stream)
        os._exit(status)

    status = execute()
    for stream in streams:
        _flush_or_discard(stream)
    sys.exit(status)


def _as_utf_8(stream: TextIO | None) -> TextIO:
    if not isinstance(stream, io.TextIOWrapper):
        return stream or io.StringIO()
    if isinstance(stream.buffer, io.RawIOBase):
        # Unbuffered, as under PYTHONUNBUFFERED, a write cut short by a full disk would go unnoticed.
        stream = io.TextIOWrapper(io.BufferedWriter(stream.buffer), "utf-8", line_buffering=True)
    stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    return stream


def _flush_or_discard(stream: TextIO) -> None:
    try:
        stream.flush()
    except OSError:  # or Python would try again as it exits, and complain
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
