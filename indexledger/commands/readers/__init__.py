"""The one reading layer: files as people bring them, to typed rows that know where they came from.

The functions load on first use, so that importing `readers.options` stays cheap.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from indexledger.commands.readers.options import OPTION_CHOICES, OPTION_HELP, Known, ReadOptions

if TYPE_CHECKING:
    from indexledger.commands.readers.published import (
        PublishedConstituent,
        PublishedLevel,
        read_constituents,
        read_levels,
    )
    from indexledger.commands.readers.reading import action_from_options, read

__all__ = [
    "OPTION_CHOICES",
    "OPTION_HELP",
    "Known",
    "PublishedConstituent",
    "PublishedLevel",
    "ReadOptions",
    "action_from_options",
    "read",
    "read_constituents",
    "read_levels",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = "reading" if name in ("read", "action_from_options") else "published"
    return getattr(import_module(f"{__name__}.{home}"), name)
