"""The one reading layer: files as people bring them, to typed rows that know where they came from.

The functions load on first use, so that importing `readers.options` stays cheap.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from indexledger.commands.readers.options import OPTION_CHOICES, OPTION_HELP, Known, ReadOptions

if TYPE_CHECKING:
    from indexledger.commands.readers.reading import action_from_options, read

__all__ = ["OPTION_CHOICES", "OPTION_HELP", "Known", "ReadOptions", "action_from_options", "read"]

_HOMES = {"read": "reading", "action_from_options": "reading"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
