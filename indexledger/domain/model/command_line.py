"""The commands that messages print, ready to paste into a shell."""

import shlex
from decimal import Decimal


def command(*words: object, **options: object) -> str:
    """`command("retract", fact, reason="TEXT")`. A capitalised word is for the user to fill in.

    An option that is True is a flag, one that is None or False is left out, and a list repeats it.
    In a message, a command ends the line or stands between backticks.
    """
    verb, *arguments = map(_text, words)
    flags = []
    for name, value in options.items():
        for each in value if isinstance(value, list) else [value]:
            if each is not None and each is not False:
                flags += [f"--{name.replace('_', '-')}", *([] if each is True else [_text(each)])]
    if any(argument.startswith("-") for argument in arguments):
        return shlex.join(["indexledger", verb, *flags, "--", *arguments])
    return shlex.join(["indexledger", verb, *arguments, *flags])


def _text(value: object) -> str:
    return f"{value:f}" if isinstance(value, Decimal) else str(value)
