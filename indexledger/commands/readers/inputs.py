"""Paths to files: folders, standard input and archives."""

import hashlib
import io
import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

from indexledger.commands.readers import limits
from indexledger.commands.readers.table import Table
from indexledger.domain.model.errors import LedgerError, Problem, refusal
from indexledger.domain.model.events import Source

SUFFIXES = {
    ".csv", ".tsv", ".tab", ".psv", ".txt", ".dat", ".toml", ".xlsx", ".xlsm", ".xls", ".xlsb", ".ods",
    ".parquet", ".pq", ".json", ".jsonl", ".ndjson", ".xml", ".zip", ".gz", ".fin",
    ".mt564", ".564", ".swift",
}  # fmt: skip
# Zip files that are spreadsheets, by a part that only they have.
WORKBOOK_PARTS = {
    "xl/workbook.xml": "xlsx",
    "xl/workbook.bin": "xlsb",
    "content.xml": "ods",
    "Index/Document.iwa": "Numbers",
}
_PROSE = {"readme", "license", "licence", "notes", "changelog", "requirements", "pyproject"}
_HASHED_AT_ONCE = 8 << 20  # bytes; a thread waits for its turn between blocks

Digest = Callable[[], str]


@dataclass(frozen=True)
class Input:
    name: str
    content: Path | bytes
    size: int
    modified: int = 0
    table: Table | None = None  # a data frame

    def has_changed(self) -> bool:
        """A big file is read more than once, so its hash holds only if it stays the same."""
        if isinstance(self.content, bytes):
            return False
        now = self.content.stat()
        return (now.st_size, now.st_mtime_ns) != (self.size, self.modified)

    def open(self) -> IO[bytes]:
        return io.BytesIO(self.content) if isinstance(self.content, bytes) else self.content.open("rb")

    def head(self, size: int) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def document(self) -> bytes:
        if self.size > limits.DOCUMENT_BYTES:
            raise too_large(self.name, "is larger", limits.DOCUMENT_BYTES)
        return self.head(self.size)

    def source(self) -> Source:
        digest = hashlib.sha256()
        with self.open() as stream:
            while block := stream.read(_HASHED_AT_ONCE):
                digest.update(block)
        return Source(self.name, digest.hexdigest())

    def digest_later(self) -> Digest:
        """A big file is hashed on another core while the others are read."""
        if isinstance(self.content, bytes) or self.size < _HASHED_AT_ONCE:
            digest = self.source().sha256
            return lambda: digest
        from concurrent.futures import ThreadPoolExecutor

        thread = ThreadPoolExecutor(1)
        source = thread.submit(self.source)
        thread.shutdown(wait=False)
        return lambda: source.result().sha256

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name.removesuffix(".gz")).suffix.lower()

    @property
    def stem(self) -> str:
        name = PurePosixPath(self.name.replace("\\", "/"))
        while name.suffix.lower() in SUFFIXES:
            name = PurePosixPath(name.stem)
        return name.name


def too_large(name: str, verb: str, limit: int) -> LedgerError:
    return refusal(name, f"{verb} than the limit of {limits.in_words(limit)}", "Split it into smaller files.")


def printable(path: str | Path | Input) -> str:
    """A path that can be stored and shown, even if its bytes are not UTF-8."""
    return (path.name if isinstance(path, Input) else str(path)).encode("utf-8", "backslashreplace").decode()


def files_under(path: str | Path, warnings: list[Problem]) -> list[str | Path]:
    if str(path) == "-" or not os.path.isdir(path):
        return [path]
    found: list[str | Path] = []
    for child in sorted(Path(path).iterdir()):
        reason = "it is a folder" if child.is_dir() else why_unrelated(child.name)
        if reason or not child.is_file():
            cause = f"skipped: {reason or 'it is not an ordinary file'}"
            warnings.append(Problem(printable(child), cause, "Name it on its own to load it."))
        else:
            found.append(child)
    if not found:
        raise refusal(printable(path), "this folder has no files to load", "Name the folder that holds them.")
    return found


def why_unrelated(name: str) -> str:
    path = PurePosixPath(name)
    if any(part.startswith((".", "~$", "__MACOSX")) and part != ".." for part in path.parts):
        return "it is hidden or temporary"
    if path.suffix.lower() not in SUFFIXES or path.stem.lower() in _PROSE:
        return "its name is not that of a data file"
    return ""


def open_input(path: str | Path | Input) -> Input:
    if isinstance(path, Input):
        return path
    if str(path) == "-":
        return _drained("stdin", sys.stdin.buffer)
    name, file = printable(path), Path(path)
    if not os.path.exists(file):
        raise refusal(name, "there is no such file or folder", "Check the path.")
    if not file.is_file():  # a pipe can be read only once
        with file.open("rb") as stream:
            return _drained(name, stream)
    status = file.stat()
    size = status.st_size
    if size > limits.FILE_BYTES:
        raise too_large(name, "is larger", limits.FILE_BYTES)
    # A small file is read once, so that its hash is surely that of the rows taken from it.
    return Input(name, file.read_bytes() if size <= limits.MB else file, size, status.st_mtime_ns)


def _drained(name: str, stream: IO[bytes] | io.BufferedIOBase, verb: str = "is larger") -> Input:
    buffer = io.BytesIO()
    while block := stream.read(limits.MB):
        buffer.write(block)
        if buffer.tell() > limits.UNPACKED_BYTES:
            raise too_large(name, verb, limits.UNPACKED_BYTES)
    return Input(name, buffer.getvalue(), buffer.tell())


def unpacked(item: Input, warnings: list[Problem]) -> Iterator[Input]:
    """The file itself, or the files in an archive."""
    total = 0
    for inner in _unpacked(item, warnings, 0):
        total += inner.size
        if inner is not item and total > limits.UNPACKED_BYTES:
            raise too_large(item.name, "unpacks to more", limits.UNPACKED_BYTES)
        yield inner


def _unpacked(item: Input, warnings: list[Problem], depth: int) -> Iterator[Input]:
    magic = item.head(4)
    if item.table or not magic.startswith((b"\x1f\x8b", b"PK\x03\x04", b"PK\x05\x06")):
        yield item
        return
    import gzip
    import lzma
    import zipfile
    import zlib

    try:
        if magic.startswith(b"PK") and _is_workbook(item):
            yield item
        elif depth >= limits.ARCHIVE_DEPTH:
            raise refusal(item.name, f"archives are nested more than {depth} deep", "Unpack it first.")
        elif magic.startswith(b"PK"):
            for member in _members(item, warnings):
                yield from _unpacked(member, warnings, depth + 1)
        else:
            with item.open() as raw, gzip.GzipFile(fileobj=raw) as stream:
                inner = _drained(item.name, stream, "unpacks to more")
            yield from _unpacked(inner, warnings, depth + 1)
    except (
        zipfile.BadZipFile, zlib.error, lzma.LZMAError, OSError, EOFError, RuntimeError, ValueError,
    ) as error:  # fmt: skip
        cause = f"this archive is damaged or encrypted ({error})"
        raise refusal(item.name, cause, "Fetch it again, or unpack it first.") from None


def _is_workbook(item: Input) -> bool:
    """Also refuses a zip file, workbook or not, that is past the limits."""
    import zipfile

    with item.open() as raw, zipfile.ZipFile(raw) as archive:
        members = archive.infolist()
    if len(members) > limits.ARCHIVE_FILES:
        raise refusal(item.name, f"holds more than {limits.ARCHIVE_FILES:,} files", "Split it.")
    if sum(member.file_size for member in members) > limits.UNPACKED_BYTES:
        raise too_large(item.name, "unpacks to more", limits.UNPACKED_BYTES)
    return any(member.filename in WORKBOOK_PARTS for member in members)


def _members(item: Input, warnings: list[Problem]) -> Iterator[Input]:
    import zipfile

    found = False
    with item.open() as raw, zipfile.ZipFile(raw) as archive:
        for member in sorted(archive.infolist(), key=lambda member: member.filename):
            name = f"{item.name}/{member.filename}"
            if member.filename.endswith("/"):
                continue
            if reason := why_unrelated(member.filename):
                warnings.append(Problem(name, f"skipped: {reason}"))
                continue
            found = True
            with archive.open(member) as stream:
                yield _drained(name, stream, "unpacks to more")
    if not found:
        raise refusal(item.name, "this archive has no files to load", "Check that it is the right one.")
