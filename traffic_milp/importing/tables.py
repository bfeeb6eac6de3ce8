"""A CSV file or an xlsx workbook as rows of text, however it was saved, within limits."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from traffic_milp.errors import InputError
from traffic_milp.text_files import csv_records, decode, read_bytes

LARGEST_FILE = 20 * 2**20
LARGEST_UNPACKED = 50 * 2**20
MOST_CELLS = 2_000_000

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Table:
    """A CSV file, or one worksheet."""

    path: Path
    worksheet: str
    rows: list[list[str]]
    """Blank rows are kept, so that a row's number is the one that a spreadsheet shows.
    Cells are stripped, and a row ends at its last filled cell."""
    ends_abruptly: bool = False
    """A CSV file's last line has no line end, and fewer cells than the one before."""

    def __str__(self) -> str:
        return f"{self.path}, worksheet {self.worksheet!r}" if self.worksheet else str(self.path)

    def at(self, row: int) -> str:
        """Where `rows[row]` is, for a message."""
        return f"{self}, row {row + 1}"


def read_tables(path: Path) -> list[Table]:
    """The file's tables. Its content tells the format, whatever its name."""
    if path.exists() and not path.is_file():
        raise InputError(f"cannot read {path}: it is not a file")
    data = read_bytes(path, LARGEST_FILE)
    if data.startswith(_OLD_EXCEL):
        raise InputError(
            f"{path} is an old .xls workbook, or has a password; "
            "open it in Excel or LibreOffice, and save it as .xlsx or CSV"
        )
    sheets = _worksheets(path, data) if data.startswith(b"PK\3\4") else [("", _records(path, data))]
    tables, cells = [], 0
    for name, records in sheets:
        rows, widths = [], [0, 0]
        for record in records:
            if (cells := cells + len(record) + 1) > MOST_CELLS:
                raise InputError(f"{path} has more than the limit of {MOST_CELLS:,} cells")
            row = [" ".join(cell.split()) for cell in record]
            while row and not row[-1]:
                row.pop()
            rows.append(row)
            widths = [widths[1], len(record)]
        is_ended = bool(name) or data.rstrip(b"\0\x1a").endswith((b"\n", b"\r"))
        tables.append(Table(path, name, rows, widths[1] < widths[0] and not is_ended))
    if not any(row for table in tables for row in table.rows):
        raise InputError(f"{path} is empty")
    return tables


def _records(path: Path, data: bytes) -> Iterator[list[str]]:
    text, _ = decode(data)
    if re.search(r"[\x00-\x08\x0e-\x19\x1b]", text):
        raise InputError(f"{path} is neither CSV text nor an xlsx workbook")
    if declared := re.match(r'"?sep=(.)"?[\r\n]', text, re.IGNORECASE):
        return csv_records(path, text[declared.end() - 1 :], declared[1])
    return csv_records(path, text, _delimiter(text))


def _delimiter(text: str) -> str:
    """Commas come last, since they also stand in titles and numbers."""
    unquoted = re.sub(r'"[^"]*"', "", text[:100_000])
    lines = [line.strip(" \t") for line in unquoted.splitlines()]
    divided = [line for line in lines if re.search(r"[\t;|,]", line)]
    return next((d for d in ";\t|" if 2 * sum(d in line for line in divided) > len(divided)), ",")


def _worksheets(path: Path, data: bytes) -> Iterator[tuple[str, Iterable[list[str]]]]:
    import openpyxl  # Slow to load, and CSV does without it.

    cells = 0
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # zipfile unpacks no more than a member declares.
            if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED:
                raise InputError(f"{path} unpacks to over the limit of {LARGEST_UNPACKED >> 20} MB")
            for member in archive.infolist():
                if b"<!ENTITY" in archive.read(member).replace(b"\0", b""):
                    raise InputError(f"{path} has XML entities, which are not read")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which do not matter.
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            sheets = []
            for sheet, source in zip(values.worksheets, formulas.worksheets, strict=True):
                if sheet.sheet_state != "visible":
                    continue
                sheet.reset_dimensions()  # Some programs write wrong ones.
                source.reset_dimensions()
                rows = []
                for row, typed in zip(sheet.iter_rows(), source.values, strict=True):
                    rows.append([_cell_text(*pair) for pair in zip(row, typed, strict=True)])
                    if (cells := cells + len(row) + 1) > MOST_CELLS:
                        raise InputError(f"{path} has more than the limit of {MOST_CELLS:,} cells")
                sheets.append((sheet.title, rows))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part causes.
        cause = " ".join(str(error).split())[:120]
        raise InputError(f"{path} is damaged or is not an xlsx workbook: {cause}") from None
    yield from sheets


def _cell_text(cell: Any, typed: object) -> str:
    """A formula that was never computed stays a formula, so that it cannot pass for a blank."""
    value = cell.value
    if value is None:
        return str(typed) if typed is not None and cell.data_type == "n" else ""
    if isinstance(value, timedelta):
        value = (datetime.min + value).time()
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value)
    if isinstance(value, datetime):
        moment = value + timedelta(seconds=30)  # Times filled down a column drift.
        return f"{moment:%H:%M}" if moment.year < 1905 else f"{moment:%Y-%m-%d %H:%M}"
    if isinstance(value, float):
        # Never three decimals, which could pass for a thousand.
        return str(int(value)) if value.is_integer() else f"{value:.6f}"
    return str(value)
