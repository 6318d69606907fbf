"""Bounds on input, far above real use, so that a damaged file is refused quickly."""

MB = 1 << 20

FILE_BYTES = 8192 * MB
UNPACKED_BYTES = 2048 * MB  # all of one archive or workbook; also standard input
DOCUMENT_BYTES = 64 * MB  # TOML, JSON, XML and MT files, which are parsed whole
LINE_BYTES = 1 * MB
ARCHIVE_FILES = 50_000
ARCHIVE_DEPTH = 2
XML_DEPTH = 100
TITLE_ROWS = 50
PROBLEMS = 100_000  # bad rows reported for one file


def in_words(size: int) -> str:
    return f"{size // (1024 * MB)} GB" if size >= 1024 * MB else f"{size / MB:g} MB"
