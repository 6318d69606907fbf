"""What format a file is in, told by its content."""

from dataclasses import dataclass
from typing import Literal

from indexledger.commands.readers.decoding import encoding_of
from indexledger.commands.readers.delimited import delimited_table
from indexledger.commands.readers.inputs import Input
from indexledger.commands.readers.options import ReadOptions
from indexledger.commands.readers.table import Table
from indexledger.domain.errors import Problem


@dataclass(frozen=True)
class Document:
    """A file that is not a table."""

    format: Literal["toml", "xml", "mt"]
    text: str


def contents(item: Input, options: ReadOptions, warnings: list[Problem]) -> Document | list[Table]:
    encoding = encoding_of(item, options.encoding, warnings)
    if item.suffix == ".toml":
        return Document("toml", item.document().decode(encoding))
    return [delimited_table(item, encoding)]
