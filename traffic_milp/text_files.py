"""A user's text file, however it was saved: its bytes within a limit, its text, its CSV records."""

import csv
import io
import json
import re
from codecs import BOM_UTF8
from collections.abc import Iterator
from pathlib import Path

from traffic_milp.errors import InputError


def read_bytes(path: Path, largest: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(largest + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > largest:
        limit = f"{largest >> 20} MB" if largest >> 20 else f"{largest >> 10} kB"
        raise InputError(f"{path} is larger than the limit of {limit}")
    return data


def decode(data: bytes) -> tuple[str, bool]:
    """The text, and whether its encoding had to be guessed."""
    try:
        return data.decode(json.detect_encoding(data)), False
    except UnicodeDecodeError:
        # Piece by piece, so that a comment in a legacy code page spoils no value in UTF-8.
        pieces = re.split(rb"([#\n])", data.removeprefix(BOM_UTF8))
        return "".join(map(_decode_piece, pieces)), True


def csv_records(path: Path, text: str, delimiter: str) -> Iterator[list[str]]:
    lines = io.StringIO(text.rstrip("\x1a"), newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        yield from reader
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num} is not CSV: {error}") from None


def _decode_piece(data: bytes) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")
